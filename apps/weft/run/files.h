/* A command's output files. All are opened and checked before any is emptied, so a command that is refused
 * destroys nothing. They exist on the first process only. */
#ifndef APP_FILES_H
#define APP_FILES_H

#include <jansson.h>

#include "cli/app.h"

struct output {
    const char *option, *path;
    FILE *file;
    bool created, regular, continued, name_synced;
    bool resumable; /* a checkpoint records how much of it is committed */
};

struct files {
    struct output **outputs;
    const char **inputs;
    size_t output_count, input_count;
};

/* `path` may be NULL. */
void files_add_input(struct files *files, const char *path);
void files_add_model_inputs(struct files *files, weft_cells *cells);

/* "-" is standard output. NULL if `path` is, or on another process. */
struct output *files_add_output(struct files *files, const char *option, const char *path, bool resumable);

weft_status files_open(struct files *files);

/* Refuses a path, for a file that is written some other way, if it is an input or an output. */
weft_status files_check_distinct(const struct files *files, const char *option, const char *path,
                                 const char *allowed_input);

/* Empties the files, except that one which continues a checkpoint is cut back to where that was taken. */
weft_status files_begin(struct files *files, const json_t *positions);

/* Puts the files, and their names, on disk. */
weft_status files_sync(struct files *files);
void sync_folder_of(const char *path);

/* Syncs the files, and records where each resumable one has got to. */
weft_status files_record(struct files *files, json_t *positions);

/* Each gives a failure so far in writing any of them. */
weft_status files_check(struct files *files);
weft_status files_flush(struct files *files);

/* Closes them. After a failed `status`, files that were made here and are still empty are removed. */
weft_status files_close(struct files *files, weft_status status);

bool files_use_stdout(const struct files *files);

#endif
