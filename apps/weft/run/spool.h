/* Writes full buffers from a second thread. Copying a large log into the system takes longer than making its
 * text, so the two are worth overlapping. Between spool_write() and spool_finish() the file is the spool's.
 */
#ifndef APP_SPOOL_H
#define APP_SPOOL_H

#include <stdio.h>

/* A buffer is full at SPOOL_FULL bytes, and has SPOOL_SLACK more for the line that fills it. */
enum { SPOOL_FULL = 1 << 18, SPOOL_SLACK = 1 << 13 };

/* The buffer to fill next. */
char *spool_buffer(void);

/* Queues that buffer up to `end`, and returns the next one. */
char *spool_write(FILE *file, const char *end);

/* Writes that buffer up to `end` after all that are queued. A failure is left in ferror() and errno. */
void spool_finish(FILE *file, const char *end);

#endif
