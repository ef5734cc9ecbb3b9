/* What an outside simulator has to say, kept until the caller can pass it on. */
#ifndef WC_REPORT_H
#define WC_REPORT_H

#include "weft.h"

struct wc_report {
    char error[900], warning[400];
};

/* Sets the error, with control characters made harmless, and returns false. */
bool wc_fault(struct wc_report *report, const char *format, ...) WEFT_PRINTF(2, 3);

/* Replaces control characters, which another program's words may hold, by spaces. */
void wc_make_printable(char *text);

#endif
