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

/* Setting the mode is slow, and every step of a rank would do it. This may say no when unsure. */
static bool is_default(const femode_t *mode)
{
#ifdef __x86_64__
    enum { X87_DEFAULT = 0x37F, SSE_DEFAULT = 0x1F80, SSE_FLAGS = 0x3F };
    return mode->__control_word == X87_DEFAULT && (mode->__mxcsr & ~(unsigned)SSE_FLAGS) == SSE_DEFAULT;
#else
    (void)mode;
    return false;
#endif
}

/* Returns whether that was a change from `mode`. */
static bool set_default(const femode_t *mode)
{
    femode_t own = {0};
    fesetmode(FE_DFL_MODE);
    fegetmode(&own);
    // NOLINTNEXTLINE(bugprone-suspicious-memory-comparison): both were zeroed
    return memcmp(&own, mode, sizeof own) != 0;
}

bool weft_enter(weft_mode *host)
{
    struct saved_mode saved = {0};
    fegetmode(&saved.arithmetic);
    saved.arithmetic_differs = !is_default(&saved.arithmetic) && set_default(&saved.arithmetic);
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
