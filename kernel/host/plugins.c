/* Choosing a policy: a built-in one, the host's own, or one from a plug-in. */
#include <dlfcn.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "host/sim.h"
#include "throttle/throttle.h"

enum { LARGEST_STATE = 1 << 30 };

weft_status weft_set_throttle(weft_sim *sim, const weft_throttle *throttle)
{
    if (sim->stage != WF_BUILDING)
        return weft_raise(sim, WEFT_ERROR_USAGE, "the throttle cannot change once the run has started");
    if (!throttle || throttle->version != WEFT_THROTTLE_VERSION)
        return weft_raise(sim, WEFT_ERROR_USAGE, "the throttle's version must be %d", WEFT_THROTTLE_VERSION);
    if (!throttle->may_run || throttle->state_size > LARGEST_STATE || throttle->object_size > LARGEST_STATE)
        return weft_raise(sim, WEFT_ERROR_USAGE, "the throttle has no may_run, or asks for over 1 GiB");
    sim->controls.throttle = *throttle;
    return WEFT_OK;
}

static weft_status load_plugin(weft_sim *sim, const char *name)
{
    char path[4096];
    snprintf(path, sizeof path, "%s%s", strchr(name, '/') ? "" : "./", name);
    void *plugin = dlopen(path, RTLD_NOW | RTLD_LOCAL);
    if (!plugin)
        return weft_raise(sim, WEFT_ERROR_USAGE, "cannot load the throttle: %s", dlerror());
    const weft_throttle *throttle = dlsym(plugin, "weft_throttle_plugin");
    weft_status status = throttle
                             ? weft_set_throttle(sim, throttle)
                             : weft_raise(sim, WEFT_ERROR_USAGE, "%s exports no weft_throttle_plugin", name);
    void *unused = status ? plugin : sim->plugin;
    if (!status)
        sim->plugin = plugin;
    if (unused)
        dlclose(unused);
    return status;
}

weft_status wf_throttle_choose(weft_sim *sim, const char *name)
{
    static const struct {
        const char *name;
        const weft_throttle *throttle;
    } built_in[] = {
        {"lrfm", &wf_lrfm}, {"grfm", &wf_grfm}, {"window", &wf_window}, {"adaptive", &wf_adaptive}};
    for (size_t i = 0; i < sizeof built_in / sizeof built_in[0]; i++)
        if (!strcasecmp(name, built_in[i].name))
            return weft_set_throttle(sim, built_in[i].throttle);
    if (!strcasecmp(name, "none")) {
        sim->controls.throttle = (weft_throttle){0};
        return WEFT_OK;
    }
    if (strpbrk(name, "/."))
        return load_plugin(sim, name);
    return weft_raise(sim, WEFT_ERROR_USAGE,
                      "throttle must be none, lrfm, grfm, window, adaptive or a plug-in's path, not '%s'",
                      name);
}
