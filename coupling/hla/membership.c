/* Joining, starting and ending together, and noticing who is missing. */
#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "hla/federate.h"
#include "host/component.h"

static const char *const labels[WC_POINTS] = {"ReadyToRun", "ReadyToResign"};

size_t wc_member_index(const weft_federate *federate, const char *name)
{
    size_t index = 0;
    while (index < federate->members && strcmp(federate->about.federates[index], name) != 0)
        index++;
    return index;
}

/* An RTI reads a FOM only from a file. */
static weft_status join_with_fom(weft_federate *federate, const char *fom)
{
    weft_sim *sim = federate->sim;
    const weft_federation *about = &federate->about;
    const char *folder = getenv("TMPDIR");
    char *path = wc_text(sim, "%s/weft-fom-XXXXXX.xml", folder && *folder ? folder : "/tmp");
    if (!path)
        return WEFT_ERROR_MEMORY;
    weft_status status = WEFT_OK;
    int file = mkstemps(path, (int)strlen(".xml"));
    if (file < 0 || write(file, fom, strlen(fom)) != (ssize_t)strlen(fom))
        status = weft_raise(sim, WEFT_ERROR_IO, "cannot write the FOM to %s: %s", path, strerror(errno));
    else if (!federate->services->join(federate->rti, about->name, about->federate, path))
        status = weft_raise(sim, WEFT_ERROR_IO, "'%s' cannot join the federation '%s': %s", about->federate,
                            about->name, federate->services->error(federate->rti));
    if (file >= 0) {
        close(file);
        unlink(path);
    }
    return status;
}

static weft_status declare_classes(weft_federate *federate)
{
    weft_sim *sim = federate->sim;
    const struct wc_services *services = federate->services;
    while (wc_port_class_at(federate->devs, federate->port_count))
        federate->port_count++;
    federate->ports = weft_reserve(sim, NULL, (federate->port_count + 1) * sizeof *federate->ports);
    federate->fed = weft_reserve(sim, NULL, federate->port_count + 1);
    federate->peers = weft_reserve(sim, NULL, federate->members * sizeof *federate->peers);
    if (!federate->ports || !federate->fed || !federate->peers)
        return WEFT_ERROR_MEMORY;
    for (size_t i = 0; i < federate->port_count; i++) {
        const char *port = federate->ports[i] = wc_port_class_at(federate->devs, i);
        const char *name = wc_text(sim, WC_PORT_CLASS ".%s", port);
        if (!name)
            return WEFT_ERROR_MEMORY;
        wc_served(federate, services->declare(federate->rti, name, wc_port_parameters,
                                              wc_has_port(federate->devs, port, false),
                                              wc_has_port(federate->devs, port, true)));
    }
    wc_served(federate,
              services->declare(federate->rti, WC_GREETING_CLASS, wc_greeting_parameters, true, true));
    return WEFT_OK;
}

weft_status wc_join(weft_federate *federate)
{
    const char *fom = weft_federate_fom(federate->sim, federate->devs);
    if (!fom)
        return WEFT_ERROR_USAGE;
    if (!federate->services->connect(federate->rti, federate->about.rti))
        return weft_raise(federate->sim, WEFT_ERROR_IO, "cannot connect to the RTI at '%s': %s",
                          federate->about.rti, federate->services->error(federate->rti));
    weft_status status = join_with_fom(federate, fom);
    if (!status)
        status = declare_classes(federate);
    if (status)
        return status;
    federate->joined_at = wc_seconds();
    federate->awaits_grant = wc_served(federate, federate->services->regulate(federate->rti));
    return federate->failure ? weft_raise(federate->sim, federate->failure, "%s", federate->message)
                             : WEFT_OK;
}

/* An RTI lets time go on without a federate that has gone, which here would be a wrong result. Nobody resigns
 * in good order until all are at the end. */
static void check_members(weft_federate *federate)
{
    for (size_t i = 0; i < federate->members; i++) {
        const char *name = federate->about.federates[i];
        bool joined = i == federate->self;
        if (!joined && !wc_served(federate, federate->services->is_joined(federate->rti, name, &joined)))
            return;
        if (federate->peers[i].seen && !joined)
            wc_federate_fail(federate, "the federate '%s' resigned or died before the end of the run", name);
        federate->peers[i].seen = joined;
    }
}

/* The RTI may lift a federate's bound on time a moment before it says that the federate has gone. So a step
 * that cannot be taken back waits for an echo. False until that has come. */
bool wc_none_has_just_left(weft_federate *federate)
{
    bool echoed = federate->was_echoed;
    if (!federate->awaits_echo)
        wc_served(federate, federate->services->echo(federate->rti));
    federate->awaits_echo = !echoed;
    federate->was_echoed = false;
    return echoed;
}

/* Fails the run if the start has been too long in coming. */
static bool all_have_joined(weft_federate *federate)
{
    const weft_federation *about = &federate->about;
    size_t absent = 0;
    while (absent < federate->members && federate->peers[absent].seen)
        absent++;
    if (wc_seconds() - federate->joined_at <= about->patience)
        return absent == federate->members;
    if (absent < federate->members)
        wc_federate_fail(federate, "the federate '%s' has not joined '%s' after %g s",
                         about->federates[absent], about->name, about->patience);
    else
        wc_federate_fail(
            federate,
            "all have joined '%s', but after %g s not all have achieved the synchronization point %s",
            about->name, about->patience, labels[WC_READY_TO_RUN]);
    return false;
}

void wc_hear_point(weft_federate *federate, const char *label, enum wc_progress progress)
{
    for (size_t i = 0; i < WC_POINTS; i++)
        if (!strcmp(label, labels[i]) && federate->points[i] < progress)
            federate->points[i] = progress;
}

/* Each federate proposes a point before it achieves it, so none can be proposed anew once it has passed. */
static void propose(weft_federate *federate, enum wc_point point)
{
    if (federate->points[point] == WC_UNKNOWN)
        wc_served(federate, federate->services->propose(federate->rti, labels[point]));
}

static bool all_have_reached(weft_federate *federate, enum wc_point point)
{
    if (federate->points[point] == WC_WAS_ANNOUNCED &&
        wc_served(federate, federate->services->achieve(federate->rti, labels[point])))
        federate->points[point] = WC_WAS_ACHIEVED;
    return federate->points[point] == WC_WAS_SYNCHRONIZED;
}

static void greet(weft_federate *federate)
{
    char until[sizeof(double)], first_cycle_only[4];
    size_t size = 4 + 1;
    for (size_t i = 0; i < federate->port_count; i++)
        size += strlen(federate->ports[i]) + 1;
    char *outputs = weft_reserve(federate->sim, NULL, size + 1);
    if (!outputs) {
        wc_federate_fail(federate, "out of memory");
        return;
    }
    char *end = stpcpy(outputs + 4, " ");
    for (size_t i = 0; weft_devs_output_at(federate->devs, WEFT_TOP, i); i++)
        end = stpcpy(stpcpy(end, federate->ports[i]), " ");
    size = (size_t)(end - outputs);
    wc_put_whole(outputs, size - 4, 4);
    wc_put_whole(until, wc_bits_of(federate->about.until), sizeof until);
    wc_put_whole(first_cycle_only, weft_devs_lookahead(federate->devs) > 0, sizeof first_cycle_only);
    struct wc_interaction greeting = {
        federate->port_count,
        NAN,
        {{until, sizeof until}, {first_cycle_only, sizeof first_cycle_only}, {outputs, size}}};
    wc_served(federate, federate->services->send(federate->rti, &greeting));
}

static bool names_port(struct wc_bytes outputs, const char *port)
{
    const char *text = outputs.data;
    size_t length = strlen(port);
    for (size_t at = 4; at + length + 2 <= outputs.size; at++)
        if (text[at] == ' ' && !memcmp(text + at + 1, port, length) && text[at + length + 1] == ' ')
            return true;
    return false;
}

/* What the greetings say is certain only if every peer is a Weft, and has sent one. */
void wc_hear_greeting(weft_federate *federate, const struct wc_interaction *greeting)
{
    const struct wc_bytes *parameters = greeting->parameters;
    size_t sender = wc_member_index(federate, greeting->sender);
    if (sender == federate->members || federate->peers[sender].greeted ||
        parameters[WC_UNTIL].size != sizeof(double) || parameters[WC_FIRST_CYCLE_ONLY].size != 4)
        return;
    double until = wc_number_of(wc_get_whole(parameters[WC_UNTIL].data, sizeof until));
    if (until != federate->about.until)
        wc_federate_fail(federate,
                         "the federate '%s' runs until %.15g and this one until %.15g; give all one end",
                         greeting->sender, until, federate->about.until);
    federate->peers[sender].greeted = true;
    federate->peers[sender].first_cycle_only = wc_get_whole(parameters[WC_FIRST_CYCLE_ONLY].data, 4);
    for (size_t i = 0; i < federate->port_count; i++)
        federate->fed[i] |= names_port(parameters[WC_OUTPUTS], federate->ports[i]);
    if (++federate->greetings < federate->members - 1)
        return;
    federate->cycles_possible = false;
    for (size_t i = 0; i < federate->members; i++)
        federate->cycles_possible |= i != federate->self && !federate->peers[i].first_cycle_only;
    for (size_t i = 0; i < federate->port_count; i++)
        if (!federate->fed[i] && wc_has_port(federate->devs, federate->ports[i], true))
            weft_log(federate->sim, "warning: no other federate has an output for the input '%s'",
                     federate->ports[i]);
}

void wc_begin_ending(weft_federate *federate)
{
    federate->stage = WC_ENDING;
    propose(federate, WC_READY_TO_RESIGN);
    wc_move_through_stages(federate);
}

/* Before ReadyToRun everyone has subscribed and regulates, so no output is lost and no time passes. */
void wc_move_through_stages(weft_federate *federate)
{
    if (federate->stage < WC_ENDING)
        check_members(federate);
    bool assembled = federate->stage >= WC_RUNNING || all_have_joined(federate);
    if (federate->failure)
        return;
    if (federate->stage == WC_REGULATING && !federate->awaits_grant) {
        federate->stage = WC_CONSTRAINING;
        federate->awaits_grant = wc_served(federate, federate->services->constrain(federate->rti));
    }
    if (federate->stage == WC_CONSTRAINING && !federate->awaits_grant) {
        federate->stage = WC_ASSEMBLING;
        if (federate->now > 0)
            wc_federate_fail(federate, "the federation '%s' is already at time %.15g", federate->about.name,
                             federate->now);
    }
    if (federate->stage == WC_ASSEMBLING && assembled) {
        federate->stage = WC_STARTING;
        propose(federate, WC_READY_TO_RUN);
    }
    if (federate->stage == WC_STARTING && all_have_reached(federate, WC_READY_TO_RUN)) {
        federate->stage = WC_RUNNING;
        greet(federate);
    }
    if (federate->stage == WC_ENDING && all_have_reached(federate, WC_READY_TO_RESIGN))
        federate->stage = WC_ENDED;
}
