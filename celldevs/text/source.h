/* Reading files as people save them, and expanding a model's macros. */
#ifndef CD_SOURCE_H
#define CD_SOURCE_H

#include "text/diagnostics.h"

/* Reads `name`, in any letter case and with either slash, beside the file `beside` if that is not NULL.
 * Errors are reported at `at`. */
const struct cd_text *cd_read(struct cd_context *context, const char *at, const char *beside,
                              const char *name);

/* Finds a file as cd_read() does, and lists it among the model's files, for another to read. */
const char *cd_list_file(struct cd_context *context, const char *at, const char *beside, const char *name);

/* The first and last steps of cd_read(), for files that are read a piece at a time. The second may replace
 * the block of `bytes`. */
const char *cd_find_file(struct cd_context *context, const char *beside, const char *name);
void cd_normalise(struct cd_context *context, struct cd_bytes *bytes);

/* Reads a file named on the command line: from the working folder, or failing that beside the model. */
const struct cd_text *cd_read_named(struct cd_context *context, const char *model_path, const char *name);

/* Registers text from the command line, so that errors can point into it. */
const struct cd_text *cd_adopt(struct cd_context *context, const char *label, const char *data);

/* The model with comments gone and macros pasted. `defines` are NAME=VALUE, and win over the files'. */
const struct cd_text *cd_expand(struct cd_context *context, const struct cd_text *model,
                                const struct cd_names *defines, bool use_macros);

#endif
