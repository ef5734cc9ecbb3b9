/* Loading the model that the command line names. */
#ifndef APP_MODEL_H
#define APP_MODEL_H

#include "cli/app.h"

extern const weft_option model_options[];

const char *model_path(void);

/* Makes a model on `sim` with the settings applied and the plug-ins registered. Errors go to app.sim. */
weft_status model_create(weft_sim *sim, bool with_defines, weft_cells **cells);

/* The same on app.sim, and loads it, printing its diagnostics on the first process. */
weft_status model_load(weft_cells **cells);

/* Each space's description, which unlike weft_cells_space_at()'s lasts. */
weft_space_info *model_spaces(weft_cells *cells, size_t *count);

/* The space that --space names, or the first. */
weft_status model_find_space(const weft_space_info *spaces, size_t count, const char *name, size_t *index);

void model_print_shape(weft_cells *cells, FILE *file);

#endif
