/* A model file as [sections] of `key : value` entries. */
#ifndef CD_SECTIONS_H
#define CD_SECTIONS_H

#include "text/scan.h"

struct cd_setting {
    const char *key, *at;
    struct cd_scan value;
    bool used;
};

struct cd_section {
    struct cd_context *context;
    const char *name, *at;
    CD_ARRAY(struct cd_setting) settings;
    struct cd_names asked; /* the keys looked for, which are the ones that it may have */
};

struct cd_sections {
    CD_ARRAY(struct cd_section *) all;
    struct cd_map index; /* from a name to its index + 1 */
};

void cd_read_sections(struct cd_context *context, const struct cd_text *text, struct cd_sections *sections);
struct cd_section *cd_find_section(struct cd_context *context, struct cd_sections *sections,
                                   const char *name);
struct cd_section *cd_need_section(struct cd_context *context, const char *at, struct cd_sections *sections,
                                   const char *name);

/* Calls `read` with each value of a key. An error in one does not stop the others. */
void cd_each_setting(struct cd_section *section, const char *key,
                     void (*read)(void *target, struct cd_scan *value), void *target);

/* The value of a key that takes one; false if it is absent. */
bool cd_one_setting(struct cd_section *section, const char *key, struct cd_scan *value);

/* Like cd_each_setting(), for a key that takes one value. */
void cd_read_setting(struct cd_section *section, const char *key,
                     void (*read)(void *target, struct cd_scan *value), void *target);

/* A hint naming an unknown key that looks like `key`, or an empty string. */
const char *cd_misspelt_key(struct cd_section *section, const char *key);

_Noreturn void cd_missing_key(struct cd_section *section, const char *key);
void cd_warn_if_more(struct cd_scan *value);
void cd_warn_of_unknown_keys(struct cd_section *section);

#endif
