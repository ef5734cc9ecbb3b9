/* Committed results as text: CD++'s log and output files, and CSV. */
#ifndef APP_WRITERS_H
#define APP_WRITERS_H

#include "run/numbers.h"

/* For one thread at a time. */
void write_log_lines(FILE *file, struct number_format format, double time, const weft_space_info *space,
                     const weft_change *changes, size_t count);
/* A format of no width gives six significant digits. */
void write_output_line(FILE *file, struct number_format format, double time, const char *port,
                       const void *data, size_t size);

/* A space's name and its ports', as CSV fields. */
struct csv_names {
    const char *space, **ports;
};

struct csv_names *name_for_csv(const weft_space_info *spaces, size_t count);

/* `dimensions` is the most of any space; those with fewer leave the rest empty. */
void write_csv_header(FILE *file, size_t dimensions);
void write_csv_rows(FILE *file, size_t dimensions, double time, const weft_space_info *space,
                    const struct csv_names *names, const weft_change *changes, size_t count);

/* The number in a value from a port: a double, the first of a tuple, or a plug-in's int. */
double port_number(const void *data, size_t size);

#endif
