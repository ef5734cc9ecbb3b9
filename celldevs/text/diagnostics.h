/* Errors and warnings as a compiler gives them. `at` points into a text, or is NULL. */
#ifndef CD_DIAGNOSTICS_H
#define CD_DIAGNOSTICS_H

#include "text/context.h"

_Noreturn void cd_error(struct cd_context *context, const char *at, const char *format, ...)
    WEFT_PRINTF(3, 4);
void cd_warning(struct cd_context *context, const char *at, const char *format, ...) WEFT_PRINTF(3, 4);

/* Makes an error of a failed call to a lower layer, and passes on any other result. */
int32_t cd_check(struct cd_context *context, const char *at, int32_t result);

/* Runs `work` for a public function, and gives its first error to weft_error(). */
weft_status cd_run(struct cd_context *context, void (*work)(void *), void *argument);

/* Writes "file:line:column". */
void cd_locate(const struct cd_context *context, const char *at, char *text, size_t capacity);

/* Finds the candidate nearest to a misspelt name. `hint` is empty, or "; did you mean 'x'?". */
struct cd_speller {
    const char *wrong;
    const char *nearest;
    size_t distance;
    char hint[96];
};

struct cd_speller cd_speller(const char *wrong);
void cd_consider(struct cd_speller *speller, const char *candidate);

struct cd_names {
    const char **items;
    size_t count, capacity;
    struct cd_map *index; /* of a long list that cd_add_name() made: each name's first place, from 1 */
};

/* For a list that may grow long, and that nothing else adds to. */
void cd_add_name(struct cd_context *context, struct cd_names *names, const char *name);

/* The index of a name, or the count if it is absent. */
size_t cd_find_name(const struct cd_names *names, const char *name);

/* The same, but absence is the error "there is no WHAT named 'x'", with a hint. */
size_t cd_need_name(struct cd_context *context, const char *at, const struct cd_names *names,
                    const char *name, const char *what);

#endif
