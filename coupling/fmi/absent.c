/* Stands in for the units in a build without libzip and Expat. */
#include "fmi/fmi.h"

weft_status wc_make_fmu(weft_sim *sim, const weft_fmu *fmu, bool plain_names, struct wc_component *made)
{
    (void)fmu;
    (void)plain_names;
    (void)made;
    return weft_raise(
        sim, WEFT_ERROR_USAGE,
        "this Weft was built without FMI: install libzip-dev and libexpat1-dev, and build it again");
}
