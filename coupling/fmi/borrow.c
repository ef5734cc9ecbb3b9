#include "fmi/borrow.h"

#include <dlfcn.h>
#include <string.h>

bool wc_borrow(const char *const *files, const char *const *names, void *table, struct wc_report *report)
{
    void *library = NULL;
    for (; *files && !library; files++)
        library = dlopen(*files, RTLD_LAZY | RTLD_LOCAL | RTLD_NODELETE);
    if (!library)
        return wc_fault(report, "FMI needs libzip and Expat, and one is not installed: %s", dlerror());
    bool whole = true;
    for (size_t i = 0; names[i] && whole; i++) {
        void *function = dlsym(library, names[i]);
        memcpy((char *)table + i * sizeof function, &function, sizeof function);
        whole = function || wc_fault(report, "%s", dlerror());
    }
    dlclose(library);
    return whole;
}
