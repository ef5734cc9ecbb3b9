/* Makes and writes a large log on a second thread, which together take longer than the simulation does.
 * Call spool_drain() before anything else writes to the file, flushes or closes it. */
#ifndef APP_SPOOL_H
#define APP_SPOOL_H

#include "run/writers.h"

/* As write_log_lines(), now or later. The changes are copied, but `space` must last. */
void spool_log_lines(FILE *file, struct number_format format, double time, const weft_space_info *space,
                     const weft_change *changes, size_t count);

/* Waits until all is written. A failure is left in ferror() and errno. */
void spool_drain(void);

#endif
