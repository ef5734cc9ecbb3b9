/* A file of values, which may be too large to hold and may be read more than once. It is open only within a
 * call here, so an error leaves nothing behind. */
#ifndef CD_DATA_FILE_H
#define CD_DATA_FILE_H

#include <time.h>

#include "space/space.h"

struct cd_data_file {
    struct cd_context *context;
    const char *at;                /* where the model names it */
    const char *path, *whole_path; /* the second still holds if the host changes its working folder */
    uint64_t size;
    struct timespec modified;
    const struct cd_text *text; /* all of it, if it is small text */
    struct cd_text *piece;
};

/* Finds a file as cd_read() does, beside `beside` if that is not NULL. */
struct cd_data_file *cd_data_open(struct cd_space *space, const char *at, const char *beside,
                                  const char *name);
struct cd_data_file *cd_data_open_text(struct cd_space *space, const char *at, const char *beside,
                                       const char *name);

/* It is an error if the file ends too soon, or has changed since it was opened. */
void cd_data_read(const struct cd_data_file *file, uint64_t offset, void *data, size_t size);

/* Goes through a text file's lines. A line, and any place in it, holds only until the next is taken. */
struct cd_lines {
    struct cd_data_file *file;
    uint64_t offset;
    struct cd_scan rest;
    bool is_unended; /* this line is the last, and has no newline */
};

struct cd_lines cd_data_lines(struct cd_data_file *file);
bool cd_data_next_line(struct cd_lines *lines, struct cd_scan *line);

/* Frees the piece in hand. Taking a line past the last does so too. */
void cd_data_stop(struct cd_lines *lines);

#endif
