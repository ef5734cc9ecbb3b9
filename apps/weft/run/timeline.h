/* The kernel's timeline as a file in the Trace Event format, which Perfetto opens. */
#ifndef APP_TIMELINE_H
#define APP_TIMELINE_H

#include <stdio.h>

/* On process 0, once the run has finished. */
void write_timeline(FILE *file);

#endif
