/* weft run --federation. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "run/keepers.h"
#include "run/model.h"
#include "weft_hla.h"

const weft_option federate_options[] = {
    {"federation", "NAME", "", "join this HLA federation, creating it if need be"},
    {"rti", "ADDRESS", "", "its RTI's local settings designator, such as rti://127.0.0.1:14321"},
    {"federates", "NAME,NAME...", "", "all who take part, in the order of the whole model's components"},
    {"federate", "NAME", "", "which of them this is; by default --top, or else the model file's name"},
    {"federate-lookahead", "TIME", "",
     "promise that no input causes an output sooner; by default the model's own"},
    {"join-seconds", "SECONDS", "60", "how long to wait for the others to join and be ready"},
    {"fom", "FILE", "", "write the FOM module of the top model's ports"},
    {0},
};

/* C++'s sized operator delete. jemalloc's believes the size, and OpenRTI 0.10 passes a wrong one for every
 * parameter, which corrupts the heap. This one, as the C++ library's does, goes by the address alone. */
#if defined __LP64__ && !defined __SANITIZE_ADDRESS__
WEFT_API void delete_of_any_size(void *memory, size_t size) __asm__("_ZdlPvm");
__attribute__((used)) void delete_of_any_size(void *memory, size_t size)
{
    (void)size;
    free(memory);
}
#endif

struct federated {
    struct session *session;
    weft_federate *federate;
};

static weft_status request(void *context)
{
    const struct federated *federated = context;
    weft_status status = weft_federate_request(federated->federate);
    const weft_federate_report *report = weft_federate_report_of(federated->federate);
    if (status == WEFT_OK)
        json_object_update_new(
            federated->session->totals,
            json_pack("{sIsIsIsI}", "interactions_sent", (json_int_t)report->sent, "interactions_received",
                      (json_int_t)report->received, "time_requests", (json_int_t)report->time_requests,
                      "zero_lookahead_requests", (json_int_t)report->zero_lookahead_requests));
    return status;
}

static void resign(void *context)
{
    weft_federate_resign(((struct federated *)context)->federate);
}

static const char *own_name(void)
{
    if (option_text("federate") || option_given("top"))
        return option_text(option_text("federate") ? "federate" : "top");
    const char *file = basename(model_path()), *dot = strrchr(file, '.');
    return dot ? format_text("%.*s", (int)(dot - file), file) : file;
}

static const char *const *member_names(void)
{
    size_t count;
    char **names = split_text(option_text("federates"), ',', &count);
    for (size_t i = 0; i < count; i++) {
        names[i] += strspn(names[i], " ");
        while (has_suffix(names[i], " "))
            names[i][strlen(names[i]) - 1] = '\0';
    }
    return (const char *const *)names;
}

static weft_status read_federation(weft_federation *federation)
{
    static const char *const barred[] = {"pace", "checkpoint", "resume"};
    for (size_t i = 0; i < COUNT_OF(barred); i++)
        if (option_text(barred[i]))
            return usage_error("--%s cannot be used with --federation", barred[i]);
    if (!option_given("rti") || !option_text("federates"))
        return usage_error(
            "--federation needs --rti, to say where it is, and --federates, to say who is in it");
    federation->rti = option_text("rti") ? option_text("rti") : "";
    federation->name = option_text("federation");
    federation->federate = own_name();
    federation->federates = member_names();
    weft_status status = option_time("federate-lookahead", &federation->lookahead);
    return status ? status : option_number("join-seconds", 0, 1e9, &federation->patience);
}

/* The FOM is written before joining, as another federate may need it to join at all. */
static weft_status write_fom(struct session *session, weft_cells *cells)
{
    const char *fom = weft_federate_fom(app.sim, weft_cells_devs(cells));
    if (!fom)
        return WEFT_ERROR_USAGE;
    struct files files = {.inputs = session->files.inputs, .input_count = session->files.input_count};
    struct output *output = files_add_output(&files, "fom", option_text("fom"), false);
    weft_status status = files_open(&files);
    if (!status)
        status = files_begin(&files, NULL);
    if (!status && output)
        fputs(fom, output->file);
    files_add_input(&session->files, option_text("fom")); /* so that no other output replaces it */
    return files_close(&files, status);
}

static weft_status check_unfederated(void)
{
    for (const weft_option *option = federate_options; option->name; option++)
        if (option_given(option->name) && strcmp(option->name, "fom") != 0)
            return usage_error("--%s needs --federation and its name", option->name);
    return WEFT_OK;
}

weft_status keep_federated(struct session *session, weft_cells *cells)
{
    weft_federation federation = {.until = session->until, .lookahead = -1};
    weft_status status = option_text("federation") ? read_federation(&federation) : check_unfederated();
    if (!status && option_text("fom"))
        status = write_fom(session, cells);
    if (!option_text("federation"))
        return status;
    struct federated *federated = allocate(NULL, 1, sizeof *federated);
    federated->session = session;
    status = weft_agree(app.sim, status);
    if (!status)
        status = weft_federate_join(app.sim, weft_cells_devs(cells), &federation, &federated->federate);
    if (status)
        return status;
    session->keeper = (struct keeper){request, resign, federated};
    if (is_first_process() && !option_on("quiet"))
        weft_log(app.sim, "%s has joined %s, with a lookahead of %g ms", federation.federate, federation.name,
                 weft_federate_report_of(federated->federate)->lookahead);
    return WEFT_OK;
}
