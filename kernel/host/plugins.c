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

weft_status weft_set_balancer(weft_sim *sim, const weft_balancer *balancer)
{
    if (sim->stage != WF_BUILDING)
        return weft_raise(sim, WEFT_ERROR_USAGE, "the balancer cannot change once the run has started");
    if (!balancer || balancer->version != WEFT_BALANCER_VERSION)
        return weft_raise(sim, WEFT_ERROR_USAGE, "the balancer's version must be %d", WEFT_BALANCER_VERSION);
    if (!balancer->is_due || !balancer->plan || balancer->state_size > LARGEST_STATE ||
        balancer->rank_size > LARGEST_STATE)
        return weft_raise(sim, WEFT_ERROR_USAGE, "the balancer lacks is_due or plan, or asks for over 1 GiB");
    sim->controls.balancer = *balancer;
    return WEFT_OK;
}

static weft_status adopt_throttle(weft_sim *sim, const void *policy)
{
    return weft_set_throttle(sim, policy);
}

static weft_status adopt_balancer(weft_sim *sim, const void *policy)
{
    return weft_set_balancer(sim, policy);
}

/* The library replaces `*kept` if its policy is adopted. */
static weft_status load_plugin(weft_sim *sim, const char *name, const char *kind, void **kept,
                               weft_status (*adopt)(weft_sim *, const void *))
{
    char path[4096], symbol[64];
    snprintf(path, sizeof path, "%s%s", strchr(name, '/') ? "" : "./", name);
    snprintf(symbol, sizeof symbol, "weft_%s_plugin", kind);
    void *plugin = dlopen(path, RTLD_NOW | RTLD_LOCAL);
    if (!plugin)
        return weft_raise(sim, WEFT_ERROR_USAGE, "cannot load the %s: %s", kind, dlerror());
    const void *policy = dlsym(plugin, symbol);
    weft_status status =
        policy ? adopt(sim, policy) : weft_raise(sim, WEFT_ERROR_USAGE, "%s exports no %s", name, symbol);
    void *unused = status ? plugin : *kept;
    if (!status)
        *kept = plugin;
    if (unused)
        dlclose(unused);
    return status;
}

weft_status wf_balancer_choose(weft_sim *sim, const char *name)
{
    if (!strcasecmp(name, "auto"))
        return weft_set_balancer(sim, &wf_greedy_balancer);
    if (!strcasecmp(name, "off")) {
        sim->controls.balancer = (weft_balancer){0};
        return WEFT_OK;
    }
    if (strpbrk(name, "/."))
        return load_plugin(sim, name, "balancer", &sim->balancer_plugin, adopt_balancer);
    return weft_raise(sim, WEFT_ERROR_USAGE, "balance must be auto, off or a plug-in's path, not '%s'", name);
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
        return load_plugin(sim, name, "throttle", &sim->throttle_plugin, adopt_throttle);
    return weft_raise(sim, WEFT_ERROR_USAGE,
                      "throttle must be none, lrfm, grfm, window, adaptive or a plug-in's path, not '%s'",
                      name);
}
