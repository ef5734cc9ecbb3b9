#include "base/mode.h"

#include <fenv.h>
#include <langinfo.h>
#include <locale.h>
#include <string.h>

struct saved_mode {
    femode_t arithmetic;
    fexcept_t flags;
    bool arithmetic_differs;
    locale_t locale; /* zero unless it was replaced */
};

_Static_assert(sizeof(struct saved_mode) <= sizeof(weft_mode), "the public structure is only room");

bool weft_enter(weft_mode *host)
{
    struct saved_mode saved = {0};
    femode_t own = {0};
    fegetmode(&saved.arithmetic);
    fesetmode(FE_DFL_MODE);
    fegetmode(&own);
    // NOLINTNEXTLINE(bugprone-suspicious-memory-comparison): both were zeroed
    saved.arithmetic_differs = memcmp(&own, &saved.arithmetic, sizeof own) != 0;
    if (saved.arithmetic_differs)
        fegetexceptflag(&saved.flags, FE_ALL_EXCEPT);
    if (strcmp(nl_langinfo(RADIXCHAR), ".") != 0) {
        locale_t plain = newlocale(LC_ALL_MASK, "C", (locale_t)0);
        saved.locale = plain ? uselocale(plain) : (locale_t)0;
    }
    memcpy(host, &saved, sizeof saved);
    return saved.arithmetic_differs || saved.locale;
}

void weft_leave(const weft_mode *host)
{
    struct saved_mode saved;
    memcpy(&saved, host, sizeof saved);
    if (saved.arithmetic_differs) {
        /* The flags first: one left raised would spring the host's trap. */
        fesetexceptflag(&saved.flags, FE_ALL_EXCEPT);
        fesetmode(&saved.arithmetic);
    }
    if (saved.locale)
        freelocale(uselocale(saved.locale));
}

void wf_mode_enter(struct wf_mode_scope *scope, struct wf_source *source)
{
    scope->source = weft_enter(&scope->host) ? source : NULL;
    scope->outer = source->host_mode;
    if (scope->source)
        source->host_mode = &scope->host;
}

void wf_mode_leave(struct wf_mode_scope *scope)
{
    if (!scope->source)
        return;
    scope->source->host_mode = scope->outer;
    weft_leave(&scope->host);
}
