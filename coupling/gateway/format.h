/* The lines that a program is sent, and the patterns of those that it prints. */
#ifndef WC_FORMAT_H
#define WC_FORMAT_H

#include <stdio.h>

#include "host/report.h"

/* A format is an array of these, up to WC_END. */
struct wc_token {
    enum { WC_END, WC_CHARACTER, WC_SPACE, WC_ANYTHING, WC_NUMBER } kind;
    uint32_t which; /* the character, or the number's index among the names */
};

/* `names` are those that may stand in braces; one that is NULL may not. NULL on error. */
const struct wc_token *wc_compile_format(weft_sim *sim, const char *text, bool is_pattern,
                                         const char *const *names, size_t count, struct wc_report *report);

void wc_write_line(const struct wc_token *format, const double *numbers, FILE *file);

/* Whether the whole line matches. It may change the pattern's own numbers even if not. */
bool wc_match_line(const struct wc_token *pattern, const char *line, double *numbers);

#endif
