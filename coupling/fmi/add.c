/* The public call, which a build without FMI has too. */
#include "fmi/fmi.h"

weft_model weft_add_fmu(weft_sim *sim, weft_devs *devs, weft_model parent, const char *name,
                        const weft_fmu *fmu)
{
    struct wc_component made;
    return wc_add(devs, parent, name, wc_make_fmu(sim, fmu, false, &made), &made);
}
