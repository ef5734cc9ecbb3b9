/* The options of a cell model. */
#include <string.h>
#include <strings.h>

#include "file/loader.h"

enum {
    TILE,
    EVENTS,
    PARTITION,
    DEFINE,
    RASTER,
    PALETTE,
    TOLERANCE,
    QUANTUM,
    SHRINK,
    GROW,
    MACROS,
    OVERLAPS,
    VECTORS,
    DIALECT,
    TOP,
    OPTIONS
};

static const weft_option options[OPTIONS] = {
    [TILE] = {"tile", "N", "0", "the longest side of a tile; 0 chooses one"},
    [EVENTS] = {"events", "FILE", "", "input events for the top model"},
    [PARTITION] = {"partition", "auto|rows|stripes|blocks|round-robin|graph|FILE", "auto",
                   "how tiles are dealt to ranks; graph deals atomics by their couplings"},
    [DEFINE] = {"define", "NAME=VALUE", "", "sets a macro, in place of the model's; may be repeated"},
    [RASTER] = {"initial-raster", "FILE[:PLANE]", "",
                "initial values from .npy, .asc, .png or .rle, over the model's; may be repeated"},
    [PALETTE] = {"palette", "FILE", "", "the colours of values in pictures, as `[0.0;1.0] 204 0 51` a line"},
    [TOLERANCE] = {"tolerance", "X", "1e-8", "numbers this close are equal"},
    [QUANTUM] = {"quantum", "Q", "0", "output only when a result enters another multiple of Q"},
    [SHRINK] = {"quantum-shrink", "R", "0",
                "a cell's quantum shrinks by this share when it holds a result back, else grows"},
    [GROW] = {"quantum-grow", "R", "0", "the reverse"},
    [MACROS] = {"macros", "off|on", "on", "whether #include and #Macro are followed"},
    [OVERLAPS] = {"overlaps", "off|on", "off", "report rules that are true together"},
    [VECTORS] = {"vectors", "native|doubles|avx2|interpreted|portable", "native",
                 "the fastest kind of code allowed to evaluate rules"},
    [DIALECT] = {"dialect", "weft|classic", "weft",
                 "classic has classic CD++'s single-precision literals, quantum and value files"},
    [TOP] = {"top", "SECTION", "top", "the coupled model to run, which may be one part of the file's"},
};

const weft_option *weft_cells_option_at(size_t index)
{
    return index < OPTIONS ? &options[index] : NULL;
}

struct change {
    weft_cells *model;
    size_t option;
    const char *value;
};

static double read_number(const struct change *change, double most, bool whole)
{
    struct cd_scan scan = {&change->model->context, change->value, change->value + strlen(change->value)};
    double number;
    if (!cd_try_number(&scan, &number) || cd_peek(&scan) || number < 0 || number > most ||
        (whole && number != (int32_t)number))
        cd_error(scan.context, NULL, "%s must be a %snumber from 0 to %g, not '%s'%s",
                 options[change->option].name, whole ? "whole " : "", most, change->value,
                 strchr(change->value, ',') ? " (write a decimal point, not a comma)" : "");
    return number;
}

static bool is_second(const struct change *change, const char *first, const char *second)
{
    if (strcasecmp(change->value, first) != 0 && strcasecmp(change->value, second) != 0)
        cd_error(&change->model->context, NULL, "%s must be %s or %s, not '%s'", options[change->option].name,
                 first, second, change->value);
    return !strcasecmp(change->value, second);
}

static void apply(void *argument)
{
    const struct change *change = argument;
    struct cd_context *context = &change->model->context;
    struct cd_options *set = &change->model->options;
    const char *copy = cd_copy(context, change->value, strlen(change->value));
    const char *lowered = cd_lowered((struct cd_scan){context, copy, copy + strlen(copy)});
    double ratio;
    switch (change->option) {
    case TILE:
        set->tile = (int32_t)read_number(change, 1e9, true);
        break;
    case EVENTS:
        set->events = *copy ? copy : NULL;
        break;
    case PARTITION:
        set->partition = cd_is_partition_scheme(lowered) ? lowered : copy;
        if (!strcmp(lowered, "graph")) { /* which is for atomics, and the DEVS layer's to do */
            set->partition = "auto";
            cd_check(context, NULL, weft_set(context->sim, "partition", "graph"));
        } else if (!strcmp(weft_get(context->sim, "partition"), "graph")) {
            cd_check(context, NULL, weft_set(context->sim, "partition", "blocks"));
        }
        break;
    case DEFINE:
        if (*copy)
            CD_PUSH(context, set->defines, copy);
        break;
    case TOP:
        set->top = lowered;
        break;
    case RASTER:
        if (*copy)
            CD_PUSH(context, set->rasters, copy);
        break;
    case PALETTE:
        set->palette = *copy ? copy : NULL;
        break;
    case TOLERANCE:
        set->tolerance = read_number(change, 1e300, false);
        break;
    case QUANTUM:
        set->quantum = read_number(change, 1e300, false);
        break;
    case SHRINK:
    case GROW:
        ratio = read_number(change, 1, false) * (change->option == SHRINK ? -1 : 1);
        set->quantum_if_same = 1 + ratio;
        set->quantum_if_changed = 1 - ratio;
        break;
    case MACROS:
        set->macros = is_second(change, "off", "on");
        break;
    case OVERLAPS:
        set->overlaps = is_second(change, "off", "on");
        break;
    case DIALECT:
        set->classic = is_second(change, "weft", "classic");
        break;
    default:
        set->avx2 = !strcmp(lowered, "avx2");
        set->doubles = set->avx2 || !strcmp(lowered, "doubles");
        set->native = set->doubles || !strcmp(lowered, "native");
        set->portable = !strcmp(lowered, "portable");
        if (!set->native && !set->portable && strcmp(lowered, "interpreted") != 0)
            cd_error(context, NULL,
                     "vectors must be native, doubles, avx2, interpreted or portable, not '%s'", copy);
    }
}

weft_status weft_cells_set(weft_cells *cells, const char *name, const char *value)
{
    struct change change = {cells, 0, value};
    while (name && change.option < OPTIONS && strcasecmp(options[change.option].name, name) != 0)
        change.option++;
    if (!name || !value || change.option == OPTIONS)
        return weft_raise(cells->context.sim, WEFT_ERROR_USAGE, "unknown option '%s', or no value for it",
                          name ? name : "");
    if (cells->loaded || cells->spaces.count)
        return weft_raise(cells->context.sim, WEFT_ERROR_USAGE, "%s must be set before the model is loaded",
                          name);
    return cd_run(&cells->context, apply, &change);
}
