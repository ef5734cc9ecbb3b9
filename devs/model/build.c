/* The steps from a tree of models to a simulation that can run. */
#include "model/model.h"

weft_status weft_devs_build(weft_devs *devs)
{
    static weft_status (*const steps[])(weft_devs *) = {wd_warn_of_namesakes, wd_add_root, wd_flatten,
                                                        wd_assign_layouts, wd_place_by_graph};
    if (devs->built)
        return weft_raise(devs->sim, WEFT_ERROR_USAGE, "the model is already built");
    weft_status status = WEFT_OK;
    for (size_t i = 0; i < sizeof steps / sizeof *steps && !status; i++)
        status = steps[i](devs);
    devs->built = true;
    if (status) /* it is half built, and must not run */
        weft_abort(devs->sim, status, "%s", weft_error(devs->sim));
    return status;
}
