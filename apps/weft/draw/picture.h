/* Pictures of one cell space, from a stream of changes in time order: a run's, or a log's. */
#ifndef APP_PICTURE_H
#define APP_PICTURE_H

#include "run/files.h"

struct picture;

extern const weft_option picture_options[];

/* Draws to every file that the settings of `option` name, adding them to `files`. */
weft_status picture_open(weft_cells *cells, struct files *files, const char *option,
                         struct picture **picture);

void picture_add(struct picture *picture, double time, size_t space, const weft_change *changes,
                 size_t count);

/* `end` is the time up to which there were no more changes; it may be infinite. */
weft_status picture_finish(struct picture *picture, double end);

#endif
