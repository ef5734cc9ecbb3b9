/* The life of a federate, and the way to and from the RTI. */
#include "hla/federate.h"

#include <dlfcn.h>
#include <limits.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#define MODULE "libweft-hla.so"

void wc_federate_fail(weft_federate *federate, const char *format, ...)
{
    if (federate->failure)
        return;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(federate->message, sizeof federate->message, format, arguments);
    va_end(arguments);
    federate->failure = WEFT_ERROR_IO;
}

bool wc_served(weft_federate *federate, bool done)
{
    if (!done)
        wc_federate_fail(federate, "the RTI failed: %s", federate->services->error(federate->rti));
    return done;
}

static void receive(void *context, const struct wc_interaction *interaction)
{
    weft_federate *federate = context;
    if (interaction->kind == federate->port_count)
        wc_hear_greeting(federate, interaction);
    else
        wc_hold_input(federate, interaction);
}

static void notice(void *context, enum wc_notice notice, const char *text, double time)
{
    if (notice == WC_TIME_GRANTED)
        wc_hear_grant(context, time);
    else if (notice == WC_ECHOED)
        ((weft_federate *)context)->was_echoed = true;
    else if (notice == WC_CONNECTION_LOST)
        wc_federate_fail(context, "the connection to the RTI was lost: %s", text);
    else
        wc_hear_point(context, text, notice == WC_ANNOUNCED ? WC_WAS_ANNOUNCED : WC_WAS_SYNCHRONIZED);
}

/* The module is in the lib folder beside the program's, or wherever the loader finds it. It stays loaded, as
 * an RTI may leave threads behind. */
static weft_status load_module(weft_federate *federate)
{
    static const char beside[] = "/../lib/" MODULE;
    char path[PATH_MAX + sizeof beside] = "";
    char *slash = readlink("/proc/self/exe", path, PATH_MAX - 1) > 0 ? strrchr(path, '/') : NULL;
    if (slash)
        memcpy(slash, beside, sizeof beside);
    void *module = dlopen(slash && !access(path, F_OK) ? path : MODULE, RTLD_NOW | RTLD_LOCAL);
    if (!module)
        return weft_raise(federate->sim, WEFT_ERROR_USAGE,
                          "a federation needs an IEEE 1516e RTI, and Weft built with `make RTI=PREFIX`: %s",
                          dlerror());
    federate->services = dlsym(module, "weft_rti_services");
    if (!federate->services || federate->services->version != WC_RTI_VERSION)
        return weft_raise(federate->sim, WEFT_ERROR_USAGE, MODULE " is of another version of Weft");
    federate->rti = federate->services->create(&(struct wc_listener){federate, receive, notice});
    return federate->rti ? WEFT_OK : weft_raise(federate->sim, WEFT_ERROR_MEMORY, "out of memory");
}

static weft_status check(weft_federate *federate)
{
    const weft_federation *about = &federate->about;
    weft_sim *sim = federate->sim;
    if (!about->rti || !about->name || !about->federate || !about->federates || !(about->until >= 0) ||
        !(about->lookahead < INFINITY))
        return weft_raise(
            sim, WEFT_ERROR_USAGE,
            "a federate needs an RTI, its names, an end of zero or more and a finite lookahead");
    while (about->federates[federate->members])
        federate->members++;
    for (size_t i = 0; i < federate->members; i++)
        if (!*about->federates[i] || wc_member_index(federate, about->federates[i]) != i)
            return weft_raise(sim, WEFT_ERROR_USAGE, "the list of federates has %s",
                              *about->federates[i] ? "one name twice" : "an empty name");
    federate->self = wc_member_index(federate, about->federate);
    if (federate->self == federate->members)
        return weft_raise(sim, WEFT_ERROR_USAGE, "this federate, '%s', is not in the list of federates",
                          about->federate);
    /* A cycle's outputs leave before its inputs are known. */
    if (weft_devs_passed_through(federate->devs))
        return weft_raise(
            sim, WEFT_ERROR_USAGE,
            "a federate cannot link its input '%s' straight to an output; let the receiver take it",
            weft_devs_passed_through(federate->devs));
    return WEFT_OK;
}

weft_status weft_federate_join(weft_sim *sim, weft_devs *devs, const weft_federation *federation,
                               weft_federate **federate)
{
    weft_federate *made = weft_reserve(sim, NULL, sizeof *made);
    weft_status status = WEFT_ERROR_MEMORY;
    if (made) {
        *made = (weft_federate){
            .sim = sim, .devs = devs, .about = *federation, .open_time = NAN, .cycles_possible = true};
        made->report.lookahead =
            federation->lookahead < 0 ? weft_devs_lookahead(devs) : federation->lookahead;
        status = check(made);
    }
    if (!status && !weft_process(sim)) {
        status = load_module(made);
        weft_mode host;
        weft_enter(&host); /* the RTI's threads inherit it */
        if (!status)
            status = wc_join(made);
        weft_leave(&host);
    }
    status = weft_agree(sim, status);
    if (status)
        weft_federate_resign(made);
    else
        weft_devs_watch_outputs(devs, wc_send_output, made);
    *federate = status ? NULL : made;
    return status;
}

static struct wc_verdict decide(weft_federate *federate)
{
    struct wc_verdict verdict = {WEFT_IDLE};
    double give_up = wc_seconds() + WC_LONGEST_WAIT, wait = 0;
    do {
        if (wc_served(federate, federate->services->evoke(federate->rti, wait)))
            wc_move_through_stages(federate);
        if (!federate->failure && federate->stage == WC_RUNNING && !federate->awaits_grant)
            verdict = wc_manage_time(federate);
        if (federate->stage == WC_ENDED)
            verdict.status = WEFT_OK;
        wait = give_up - wc_seconds();
    } while (verdict.status == WEFT_IDLE && !federate->failure && wait > 0);
    if (federate->stage == WC_RUNNING && federate->awaits_grant)
        wc_report_long_wait(federate);
    if (federate->failure)
        verdict.status = weft_raise(federate->sim, federate->failure, "%s", federate->message);
    return verdict;
}

weft_status weft_federate_request(weft_federate *federate)
{
    /* A model that has stopped itself does not wait for the others, who will find it gone. */
    if (weft_stopped(federate->sim))
        return WEFT_OK;
    weft_mode host;
    weft_enter(&host);
    weft_status status = weft_process(federate->sim) ? wc_obey(federate->sim, federate->devs)
                                                     : wc_order_verdict(federate->sim, decide(federate));
    weft_leave(&host);
    return status;
}

const weft_federate_report *weft_federate_report_of(const weft_federate *federate)
{
    return &federate->report;
}

void weft_federate_resign(weft_federate *federate)
{
    if (!federate || !federate->rti)
        return;
    federate->services->destroy(federate->rti);
    federate->rti = NULL;
}
