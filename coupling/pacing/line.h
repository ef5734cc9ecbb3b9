/* One line of live input, and the line of an events file that replays it. */
#ifndef WC_LINE_H
#define WC_LINE_H

#include <stdio.h>

#include "weft_cycles.h"

enum { WC_LONGEST_TUPLE = 256 }; /* as in an events file */

struct wc_line {
    double time;      /* NaN if it names none */
    const char *port; /* NULL if the line is blank or a comment */
    double numbers[WC_LONGEST_TUPLE + 1];
    size_t count; /* as they travel on a port */
};

/* Returns what is wrong with `text`, which it may change, or NULL. */
const char *wc_line_read(const weft_devs *devs, char *text, struct wc_line *line);
void wc_line_write(FILE *file, const struct wc_line *line);

#endif
