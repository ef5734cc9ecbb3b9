/* Loading a CD++ model: first its structure and data, then its rules, which need the longest tuple. */
#ifndef CD_LOADER_H
#define CD_LOADER_H

#include "file/sections.h"
#include "space/space.h"

struct cd_loader {
    weft_cells *model;
    struct cd_context *context;
    struct cd_sections sections;
    CD_ARRAY(struct cd_reading *) spaces;
    struct cd_names without_section; /* atomics */
    const char *folder;              /* of the model file */
};

struct weft_settings {
    struct cd_loader *loader;
    struct cd_section *section;
    const char *at; /* where the component is named */
    const struct cd_component *parent;
};

/* One component being read from its section. */
struct cd_reading {
    struct cd_loader *loader;
    struct cd_component *component;
    struct cd_section *section;
    struct cd_space *space;
    struct cd_names children;
    struct cd_map is_child;
};

/* file/coupled.c */
void cd_load(weft_cells *model, const char *path);
struct cd_component *cd_find_component(weft_cells *model, const char *name);

/* file/links.c: `in`, `out` and `link`, of a coupled model or a space. */
void cd_load_ports(struct cd_reading *reading);
void cd_load_links(struct cd_reading *reading);

/* Reads name(r,c) in a space's own section, and returns the cell. */
uint32_t cd_read_cell(const struct cd_space *space, struct cd_scan *scan);

/* file/cell_space.c */
void cd_load_space(struct cd_reading *reading);

/* Reads (a) or (a)..(b), whose corners may come in any order. */
struct cd_box cd_read_box(const struct cd_space *space, struct cd_scan *scan);

/* file/transitions.c */
void cd_load_rules(struct cd_reading *reading);

/* file/initial.c */
void cd_load_initial_values(struct cd_reading *reading);
struct cd_value cd_read_value(weft_cells *model, struct cd_scan *scan);

/* file/atomic.c */
void cd_load_atomic(struct cd_loader *loader, struct cd_component *component,
                    const struct cd_component *parent, const char *type, const char *at);

/* file/builtin.c */
weft_status cd_register_builtins(weft_cells *model);

/* file/events.c and file/partition.c */
void cd_load_events(void *model);
void cd_load_partition(void *model);
bool cd_is_partition_scheme(const char *partition);

#endif
