/* Atomic types for `name@Type` whose ports and parameters are known only once their section is read.
 *
 * Settings, and all text that they return, last as long as the simulation. As with the other weft_setting
 * functions, a fault is reported as an error of the model: the call returns, and the load fails later.
 */
#ifndef WEFT_MAKERS_H
#define WEFT_MAKERS_H

#include "weft_celldevs.h"

#ifdef __cplusplus
extern "C" {
#endif

/* One component, as for weft_devs_add_atomic(). The type and its ports, named in lower case, must outlive the
 * simulation. The parameters are copied once the maker has returned. */
typedef struct weft_made {
    const weft_atomic *type;
    const void *parameters;
    size_t parameters_size;
    /* Or a model that the maker has added itself, under weft_settings_parent(). `type` then gives only a name
     * and the ports to link to. */
    weft_model model;
    void *reserved[4];
} weft_made;

/* Fills a zeroed `made`. If it gives no type, the component and its links are left out of the model. */
typedef void weft_make_fn(void *context, weft_settings *settings, weft_made *made);

/* Registers a maker, before loading. The latest registration of a name wins, and "*" matches any name. */
WEFT_API weft_status weft_cells_register_maker(weft_cells *cells, const char *name, weft_make_fn *make,
                                               void *context);

/* For a plug-in that needs weft_reserve() or weft_log(). */
WEFT_API weft_sim *weft_cells_sim(weft_cells *cells);

/* The section's name in lower case, which is the component's. */
WEFT_API const char *weft_settings_name(const weft_settings *settings);

/* The coupled model that the component is part of, and its name. */
WEFT_API weft_model weft_settings_parent(const weft_settings *settings);
WEFT_API const char *weft_settings_parent_name(const weft_settings *settings);

/* The folder of the model file, with no slash at its end. */
WEFT_API const char *weft_settings_folder(const weft_settings *settings);

/* Any other section of the model, or NULL. */
WEFT_API weft_settings *weft_settings_section(weft_settings *settings, const char *name);

/* A value as written, less the double quotes if they enclose all of it. Between quotes, ':' and '%' are plain
 * text. It is an error for the key to be missing where `fallback` is NULL. */
WEFT_API const char *weft_setting_text(weft_settings *settings, const char *key, const char *fallback);

/* The keys as written, repeats included, from index 0 until it returns NULL. `value` is set as
 * weft_setting_text() would. A key that was listed is not warned of as unknown. */
WEFT_API const char *weft_setting_at(weft_settings *settings, size_t index, const char **value);

/* The path of the readable file that a key names, found as the model's other files are, and from then on
 * listed by weft_cells_file_at(). NULL after an error. */
WEFT_API const char *weft_setting_path(weft_settings *settings, const char *key);

/* Report a whole sentence at a key's value, or at the component if `key` is NULL or absent. */
WEFT_API void weft_setting_error(weft_settings *settings, const char *key, const char *message);
WEFT_API void weft_setting_warning(weft_settings *settings, const char *key, const char *message);

/* ---- Text that atomics print ------------------------------------------------------------------- */

typedef enum weft_stream { WEFT_STANDARD_OUTPUT, WEFT_STANDARD_ERROR, WEFT_MODEL_OUTPUT } weft_stream;

/* Takes committed text on process 0. WEFT_MODEL_OUTPUT belongs among the top model's outputs. */
typedef void weft_print_fn(void *context, weft_stream stream, const char *text, size_t size);
WEFT_API void weft_cells_set_printer(weft_cells *cells, weft_print_fn *printer, void *context);

/* For a type's output handler. Without a printer the text is dropped. */
WEFT_API void weft_cells_print(weft_cells *cells, weft_stream stream, const char *text, size_t size);

/* A maker may ask that the top model's outputs be printed with six significant digits, as by classic CD++. */
WEFT_API void weft_cells_ask_short_outputs(weft_cells *cells);
WEFT_API bool weft_cells_short_outputs(const weft_cells *cells);

#ifdef __cplusplus
}
#endif
#endif
