/* A running program, and the lines to and from it. Nothing here blocks for longer than the time allowed. */
#ifndef WC_CHILD_H
#define WC_CHILD_H

#include "gateway/spawn.h"
#include "host/report.h"

enum { WC_LONGEST_LINE = 1 << 16 };

/* Zero it, set the report, and spawn the process. */
struct wc_child {
    struct wc_report *report;
    struct wc_process process;
    double allowed, left; /* seconds for this exchange */
    const char *unsent;
    size_t unsent_size;
    char printed[WC_LONGEST_LINE + 1];
    size_t taken, filled;
    char last_line[160], last_errors[320];
};

/* Begins an exchange. `text` must last until the next one. */
void wc_child_send(struct wc_child *child, const char *text, size_t size, double seconds);

/* The next line printed, valid until the next call; NULL on error. `awaited` is for the message. */
const char *wc_child_read(struct wc_child *child, const char *awaited);
bool wc_child_flush(struct wc_child *child);

/* Reports what went wrong, followed by the program's last words. Returns false. */
bool wc_child_blame(struct wc_child *child, const char *format, ...) WEFT_PRINTF(2, 3);

/* Closes its input, gives it so long to end, and then kills it and all that it started. */
void wc_child_stop(struct wc_child *child, double seconds);

#endif
