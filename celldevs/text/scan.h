/* Reading names, numbers, values and coordinates from a stretch of text. Each skips white space first. */
#ifndef CD_SCAN_H
#define CD_SCAN_H

#include "text/diagnostics.h"

enum { CD_LONGEST_TUPLE = 256 };

struct cd_scan {
    struct cd_context *context;
    const char *at, *end;
};

/* A number if `length` is 0, else a tuple. `first` is the number, or the first of `items`. */
struct cd_value {
    double first;
    const double *items;
    size_t length;
};

struct cd_scan cd_scan_text(struct cd_context *context, const struct cd_text *text);
struct cd_scan cd_trimmed(struct cd_scan scan);
const char *cd_lowered(struct cd_scan scan);
const char *cd_file_name(struct cd_scan scan);

/* Where the quotation that opens at `quote` ends, or the next character if its line does not close it. */
const char *cd_skip_quotation(const char *quote, const char *end);

/* The first `wanted` that is not between double quotes, or NULL. */
const char *cd_find_unquoted(const char *at, const char *end, char wanted);

/* Takes the next line, without its comment. False at the end of the text. */
bool cd_next_line(struct cd_scan *text, struct cd_scan *line);

/* The next character, or NUL at the end. */
char cd_peek(struct cd_scan *scan);
bool cd_accept(struct cd_scan *scan, const char *symbol);
void cd_expect(struct cd_scan *scan, const char *symbol);
_Noreturn void cd_unexpected(struct cd_scan *scan, const char *wanted);

/* A name of a section, component or port, in lower case: it runs up to white space or punctuation. */
bool cd_is_name_character(char c);
const char *cd_name(struct cd_scan *scan, const char *wanted);

/* These two move only if they succeed. */
bool cd_try_number(struct cd_scan *scan, double *number);
bool cd_try_coordinates(struct cd_scan *scan, int32_t coordinates[WEFT_MOST_DIMENSIONS], size_t *count);

/* For speed: takes a line that is only a short decimal without a sign, as most of a large file's are. */
bool cd_try_number_line(struct cd_scan *text, double *number);

/* These must be followed by white space, ';' or the end. */
double cd_number(struct cd_scan *scan, const char *wanted);
int32_t cd_whole(struct cd_scan *scan, const char *wanted);
double cd_time(struct cd_scan *scan);
struct cd_value cd_value(struct cd_scan *scan);

void cd_coordinates(struct cd_scan *scan, size_t dimensions, int32_t coordinates[WEFT_MOST_DIMENSIONS]);

#endif
