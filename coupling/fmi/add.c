/* The public call, which a build without FMI has too. */
#include "fmi/fmi.h"

weft_model weft_add_fmu(weft_sim *sim, weft_devs *devs, weft_model parent, const char *name,
                        const weft_fmu *fmu)
{
    struct wc_component made;
    weft_mode host;
    weft_enter(&host);
    weft_status status = wc_make_fmu(sim, fmu, false, &made);
    weft_leave(&host);
    return wc_add(devs, parent, name, status, &made);
}
