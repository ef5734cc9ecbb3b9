#include "text/diagnostics.h"

#include <ctype.h>
#include <locale.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

enum { MOST_ERRORS = 50, MOST_WARNINGS = 50, MOST_USES_SHOWN = 8, EXCERPT_SIDE = 70, LONGEST_SPELLED = 64 };

struct place {
    const struct cd_text *text;
    const char *at, *line_start;
    size_t line, column;
    const struct cd_use *use;
};

static const struct cd_text *text_holding(const struct cd_context *context, const char *at)
{
    for (size_t i = 0; at && i < context->texts.count; i++) {
        const struct cd_text *text = context->texts.items[i];
        if ((uintptr_t)at - (uintptr_t)text->data <= text->size)
            return text;
    }
    return NULL;
}

static bool continues_character(char byte)
{
    return ((unsigned char)byte & 0xC0) == 0x80;
}

static struct place find_place(const struct cd_context *context, const char *at)
{
    struct place place = {.text = text_holding(context, at), .at = at, .line = 1, .column = 1};
    if (place.text && !place.text->path) {
        size_t offset = (size_t)(at - place.text->data), index = place.text->segments.count;
        while (index && place.text->segments.items[index - 1].start > offset)
            index--;
        const struct cd_segment *segment = index ? &place.text->segments.items[index - 1] : NULL;
        place.at = segment ? segment->origin + (offset - segment->start) : NULL;
        place.use = segment ? segment->use : NULL;
        place.text = text_holding(context, place.at);
    }
    if (!place.text)
        return place;
    place.line += place.text->lines_before;
    place.line_start = place.text->data;
    for (const char *end; (end = memchr(place.line_start, '\n', (size_t)(place.at - place.line_start)));) {
        place.line_start = end + 1;
        place.line++;
    }
    for (const char *c = place.line_start; c < place.at; c++)
        place.column += !continues_character(*c);
    return place;
}

static void format_place(const struct place *place, char *text, size_t capacity)
{
    if (place->text)
        snprintf(text, capacity, "%s:%zu:%zu", place->text->path, place->line, place->column);
    else
        *text = '\0';
}

void cd_locate(const struct cd_context *context, const char *at, char *text, size_t capacity)
{
    struct place place = find_place(context, at);
    format_place(&place, text, capacity);
}

/* Control characters are shown as spaces: a model must not be able to drive the terminal. A character that
 * was cut when a long name was shortened is shown as dots. */
static void make_printable(char *text)
{
    for (size_t length; *text; text += length) {
        unsigned char first = (unsigned char)*text;
        size_t whole = first >= 0xF0 ? 4 : first >= 0xE0 ? 3 : first >= 0x80 ? 2 : 1;
        for (length = 1; length < whole && continues_character(text[length]);)
            length++;
        if (length < whole)
            memset(text, '.', length);
        else if (first < ' ' || first == 0x7F)
            *text = ' ';
    }
}

static void append_printable(struct cd_context *context, const char *text, size_t length)
{
    cd_append(context, &context->diagnostics, text, length);
    make_printable(context->diagnostics.items + context->diagnostics.count - length);
}

static void show_line(struct cd_context *context, const struct place *place)
{
    const char *start =
        place->at - place->line_start > EXCERPT_SIDE ? place->at - EXCERPT_SIDE : place->line_start;
    const char *end = place->at;
    while (start < place->at && continues_character(*start))
        start++;
    while (*end && *end != '\n' && (end - place->at < EXCERPT_SIDE || continues_character(*end)))
        end++;
    int caret = start == place->line_start ? 0 : 3;
    cd_print(context, &context->diagnostics, "%5zu | %s", place->line, caret ? "..." : "");
    append_printable(context, start, (size_t)(end - start));
    for (const char *c = start; c < place->at; c++)
        caret += !continues_character(*c);
    cd_print(context, &context->diagnostics, "%s\n      | %*s^\n", *end && *end != '\n' ? "..." : "", caret,
             "");
}

static void show(struct cd_context *context, const struct place *place, const char *severity,
                 const char *message)
{
    char where[512];
    format_place(place, where, sizeof where);
    append_printable(context, where, strlen(where));
    cd_print(context, &context->diagnostics, "%s%s: ", *where ? ": " : "", severity);
    append_printable(context, message, strlen(message));
    cd_print(context, &context->diagnostics, "\n");
    if (place->text)
        show_line(context, place);
}

/* Rules are read once for each space that has them, and a file once for each key that names it. */
static bool is_repeated(struct cd_context *context, const char *at, const char *message)
{
    uint64_t key = cd_hash(message, strlen(message), (uintptr_t)at);
    return at && (*cd_map_slot(context, &context->reported, &key, sizeof key))++;
}

static void report(struct cd_context *context, const char *at, const char *severity, const char *message)
{
    if (is_repeated(context, at, message))
        return;
    struct place place = find_place(context, at);
    show(context, &place, severity, message);
    size_t shown = 0;
    for (const struct cd_use *use = place.use; use && shown < MOST_USES_SHOWN; use = use->outer, shown++) {
        struct place outer = find_place(context, use->at);
        show(context, &outer, "note", "in the macro used here");
    }
}

_Noreturn void cd_error(struct cd_context *context, const char *at, const char *format, ...)
{
    char message[500], where[500];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    if (!context->status) {
        context->status = WEFT_ERROR_USAGE;
        cd_locate(context, at, where, sizeof where);
        snprintf(context->first_error, sizeof context->first_error, "%s%s%s", where, *where ? ": " : "",
                 message);
        make_printable(context->first_error);
    }
    report(context, at, "error", message);
    if (++context->errors == MOST_ERRORS) {
        report(context, NULL, "note", "too many errors; stopping here");
        context->fatal = true;
    }
    cd_abandon(context);
}

void cd_warning(struct cd_context *context, const char *at, const char *format, ...)
{
    char message[500];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    if (++context->warnings <= MOST_WARNINGS)
        report(context, at, "warning", message);
    if (context->warnings == MOST_WARNINGS + 1)
        report(context, NULL, "note", "further warnings are not shown");
}

int32_t cd_check(struct cd_context *context, const char *at, int32_t result)
{
    if (result == WEFT_ERROR_MEMORY)
        cd_resize(context, NULL, SIZE_MAX, 1);
    if (result < 0)
        cd_error(context, at, "%s", weft_error(context->sim));
    return result;
}

weft_status cd_run(struct cd_context *context, void (*work)(void *), void *argument)
{
    context->status = WEFT_OK;
    context->fatal = false;
    context->errors = 0;
    /* Neither arithmetic, numbers in text nor letter case may follow what the host has chosen. */
    weft_mode mode;
    weft_enter(&mode);
    locale_t plain = newlocale(LC_ALL_MASK, "C", (locale_t)0), hosts = uselocale(plain);
    cd_try(context, work, argument);
    uselocale(hosts);
    if (plain)
        freelocale(plain);
    weft_leave(&mode);
    return context->status ? weft_raise(context->sim, context->status, "%s", context->first_error) : WEFT_OK;
}

struct cd_speller cd_speller(const char *wrong)
{
    return (struct cd_speller){wrong, NULL, strlen(wrong) / 3 + 2, ""};
}

static size_t least(size_t a, size_t b)
{
    return a < b ? a : b;
}

/* Edit distance, with a swap of neighbours as one edit. */
static size_t edit_distance(const char *a, size_t a_length, const char *b, size_t b_length)
{
    uint8_t cost[LONGEST_SPELLED + 1][LONGEST_SPELLED + 1];
    for (size_t i = 0; i <= a_length; i++) {
        for (size_t j = 0; j <= b_length; j++) {
            size_t best = i + j;
            if (i && j) {
                bool same = tolower((unsigned char)a[i - 1]) == tolower((unsigned char)b[j - 1]);
                best = least(least(cost[i - 1][j], cost[i][j - 1]) + 1, cost[i - 1][j - 1] + (size_t)!same);
            }
            if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
                best = least(best, cost[i - 2][j - 2] + 1U);
            cost[i][j] = (uint8_t)best;
        }
    }
    return cost[a_length][b_length];
}

void cd_consider(struct cd_speller *speller, const char *candidate)
{
    size_t wrong_length = strlen(speller->wrong), length = strlen(candidate);
    if (wrong_length > LONGEST_SPELLED || length > LONGEST_SPELLED)
        return;
    size_t distance = edit_distance(speller->wrong, wrong_length, candidate, length);
    if (distance < speller->distance && distance < wrong_length) {
        speller->distance = distance;
        speller->nearest = candidate;
        snprintf(speller->hint, sizeof speller->hint, "; did you mean '%s'?", candidate);
    }
}

const char *weft_nearest_name(const char *wrong, const char *const *candidates, size_t count)
{
    struct cd_speller speller = cd_speller(wrong);
    for (size_t i = 0; i < count; i++)
        cd_consider(&speller, candidates[i]);
    return speller.nearest;
}

void cd_add_name(struct cd_context *context, struct cd_names *names, const char *name)
{
    enum { FEW_NAMES = 32 };
    size_t indexed = names->index ? names->count : 0;
    CD_PUSH(context, *names, name);
    if (names->count <= FEW_NAMES)
        return;
    if (!names->index)
        names->index = cd_new(context, 1, sizeof *names->index);
    for (size_t i = indexed; i < names->count; i++) {
        size_t *place = cd_map_slot(context, names->index, names->items[i], strlen(names->items[i]));
        *place = *place ? *place : i + 1;
    }
}

size_t cd_find_name(const struct cd_names *names, const char *name)
{
    if (names->index) {
        size_t place = cd_map_get(names->index, name, strlen(name));
        return place ? place - 1 : names->count;
    }
    size_t index = 0;
    while (index < names->count && strcmp(names->items[index], name) != 0)
        index++;
    return index;
}

size_t cd_need_name(struct cd_context *context, const char *at, const struct cd_names *names,
                    const char *name, const char *what)
{
    size_t index = cd_find_name(names, name);
    if (index < names->count)
        return index;
    struct cd_speller speller = cd_speller(name);
    for (size_t i = 0; i < names->count; i++)
        cd_consider(&speller, names->items[i]);
    cd_error(context, at, "there is no %s named '%s'%s", what, name, speller.hint);
}
