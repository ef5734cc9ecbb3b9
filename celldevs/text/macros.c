/* The preprocessor: comments, #include, #BeginMacro and #Macro. */
#include <ctype.h>
#include <string.h>
#include <strings.h>

#include "text/scan.h"
#include "text/source.h"

enum { DEEPEST_MACRO = 200, DEEPEST_INCLUDE = 200, MOST_USES = 1 << 21, MOST_PASTED = 1 << 25 };

enum directive { NO_DIRECTIVE, INCLUDE, BEGIN_MACRO, END_MACRO, MACRO };

struct macro {
    const char *name;
    struct cd_scan body;
    bool expanding, from_option, used;
};

struct expander {
    struct cd_context *context;
    const char *model_path;
    bool use_macros;
    CD_ARRAY(struct macro) macros;
    struct cd_map macro_index; /* to index + 1 */
    CD_ARRAY(const struct cd_text *) included;
    struct cd_text *text;
    struct cd_bytes out;
    size_t uses, pasted;
};

/* Reads the directive at a '#', and its argument. Text may follow #EndMacro with no space between. */
static enum directive read_directive(struct cd_scan *scan, struct cd_scan *argument)
{
    static const char *const names[] = {NULL, "#include", "#beginmacro", "#endmacro", "#macro"};
    for (enum directive directive = INCLUDE; directive <= MACRO; directive++) {
        size_t length = strlen(names[directive]);
        if ((size_t)(scan->end - scan->at) < length || strncasecmp(scan->at, names[directive], length) != 0)
            continue;
        const char *open = scan->at + length;
        if (directive == END_MACRO) {
            scan->at = open;
            return directive;
        }
        open += strspn(open, " \t");
        if (open >= scan->end || *open != '(')
            return NO_DIRECTIVE;
        const char *close = open + strcspn(open, ")\n");
        if (*close != ')' || close >= scan->end)
            cd_error(scan->context, open, "this '(' is not closed on its line");
        *argument = cd_trimmed((struct cd_scan){scan->context, open + 1, close});
        scan->at = close + 1;
        return directive;
    }
    return NO_DIRECTIVE;
}

static void skip_line(struct cd_scan *scan)
{
    const char *end = memchr(scan->at, '\n', (size_t)(scan->end - scan->at));
    scan->at = end ? end : scan->end;
}

static bool opens_line(const char *start, const char *at)
{
    while (at > start && (at[-1] == ' ' || at[-1] == '\t'))
        at--;
    return at == start || at[-1] == '\n';
}

/* Moves to the next '%', '#' or double quote, or to the end. */
static bool find_mark(struct cd_scan *scan)
{
    size_t size = (size_t)(scan->end - scan->at);
    const char *special = scan->at;
    if (size > 256) /* the text ends with a NUL, so this cannot run away, though it may pass the end */
        special += strcspn(special, "%#\"");
    while (special < scan->end && *special != '%' && *special != '#' && *special != '"')
        special++;
    scan->at = special < scan->end ? special : scan->end;
    return scan->at < scan->end;
}

/* Moves to the next '#', or '%' that is not quoted. `quoted_to` is where the latest quotation ends. */
static bool find_special(struct cd_scan *scan, const char **quoted_to)
{
    for (; find_mark(scan); scan->at++) {
        bool quoted = scan->at < *quoted_to;
        if (*scan->at == '#' || (*scan->at == '%' && !quoted))
            return true;
        if (!quoted)
            *quoted_to = cd_skip_quotation(scan->at, scan->end);
    }
    return false;
}

/* A line that opens with '#' and no directive is a comment, so a slip would silently drop the line. */
static void warn_if_misspelt(const struct cd_scan *scan)
{
    static const char *const names[] = {"#include", "#BeginMacro", "#Macro"};
    char word[16] = "#";
    size_t length = 1;
    for (; length + 1 < sizeof word && isalpha((unsigned char)scan->at[length]); length++)
        word[length] = scan->at[length];
    const char *nearest = scan->at[length] == '(' ? weft_nearest_name(word, names, 3) : NULL;
    if (nearest)
        cd_warning(scan->context, scan->at, "this line is a comment; did you mean '%s'?", nearest);
}

/* Moves past the next directive that is not in a comment, and says where it began. */
static enum directive next_directive(struct cd_scan *scan, const char **start, struct cd_scan *argument)
{
    for (const char *from = scan->at, *quoted_to = from; find_special(scan, &quoted_to);) {
        *start = scan->at;
        enum directive directive = *scan->at == '#' ? read_directive(scan, argument) : NO_DIRECTIVE;
        if (directive)
            return directive;
        bool is_comment = *scan->at == '%' || opens_line(from, scan->at);
        if (is_comment && *scan->at == '#')
            warn_if_misspelt(scan);
        if (is_comment)
            skip_line(scan);
        else
            scan->at++;
    }
    return NO_DIRECTIVE;
}

/* CD++ ignores what follows #BeginMacro(NAME) on its line. A macro that also ends on that line keeps it. */
static void drop_rest_of_header(struct cd_scan *body)
{
    struct cd_scan rest = *body;
    skip_line(body);
    if (body->at == body->end) {
        *body = rest;
        return;
    }
    rest.end = body->at;
    if (cd_peek(&rest) && *rest.at != '%')
        cd_warning(rest.context, rest.at, "this is ignored, as a macro's text begins on the next line");
}

static struct cd_scan read_body(struct cd_scan *scan, const char *opened_at)
{
    struct cd_scan body = *scan, argument;
    enum directive directive;
    do
        directive = next_directive(scan, &body.end, &argument);
    while (directive == MACRO || directive == INCLUDE);
    if (directive != END_MACRO)
        cd_error(scan->context, opened_at, "this macro has no #EndMacro");
    drop_rest_of_header(&body);
    return cd_trimmed(body);
}

static size_t *macro_slot(struct expander *expander, const char *name)
{
    return cd_map_slot(expander->context, &expander->macro_index, name, strlen(name));
}

static void define(struct expander *expander, struct cd_scan name, struct cd_scan body, bool from_option)
{
    struct macro macro = {cd_lowered(name), body, false, from_option, false};
    size_t *slot = macro_slot(expander, macro.name);
    if (!*slot) {
        CD_PUSH(expander->context, expander->macros, macro);
        *slot = expander->macros.count;
    } else if (from_option) {
        expander->macros.items[*slot - 1] = macro;
    } else if (!expander->macros.items[*slot - 1].from_option) {
        cd_warning(expander->context, name.at,
                   "the macro '%s' is already defined; the first definition stands", macro.name);
    }
}

// NOLINTNEXTLINE(misc-no-recursion): bounded by DEEPEST_INCLUDE
static void collect_macros(struct expander *expander, const struct cd_text *text, int depth)
{
    for (size_t i = 0; i < expander->included.count; i++)
        if (expander->included.items[i] == text)
            return;
    CD_PUSH(expander->context, expander->included, text);
    struct cd_scan scan = cd_scan_text(expander->context, text), argument;
    const char *start;
    for (enum directive directive; (directive = next_directive(&scan, &start, &argument));) {
        if (directive == BEGIN_MACRO)
            define(expander, argument, read_body(&scan, start), false);
        if (directive != INCLUDE)
            continue;
        if (depth == DEEPEST_INCLUDE)
            cd_error(expander->context, start, "includes may nest at most %d deep", DEEPEST_INCLUDE);
        collect_macros(expander,
                       cd_read(expander->context, argument.at, expander->model_path, cd_file_name(argument)),
                       depth + 1);
    }
}

static void copy_out(struct expander *expander, const char *from, const char *to, const struct cd_use *use)
{
    if (from == to)
        return;
    struct cd_context *context = expander->context;
    CD_PUSH(context, expander->text->segments, ((struct cd_segment){expander->out.count, from, use}));
    cd_append(context, &expander->out, from, (size_t)(to - from));
}

static struct macro *find_macro(struct expander *expander, struct cd_scan name)
{
    const char *lowered = cd_lowered(name);
    size_t index = *macro_slot(expander, lowered);
    if (index)
        return &expander->macros.items[index - 1];
    struct cd_speller speller = cd_speller(lowered);
    for (size_t i = 0; i < expander->macros.count; i++)
        cd_consider(&speller, expander->macros.items[i].name);
    cd_error(expander->context, name.at, "there is no macro named '%s'%s", lowered, speller.hint);
}

static struct macro *begin_use(struct expander *expander, const char *at, struct cd_scan name, int depth)
{
    struct cd_context *context = expander->context;
    if (!expander->use_macros)
        cd_error(context, at, "a macro is used here, but macros are turned off");
    struct macro *macro = find_macro(expander, name);
    if (macro->expanding)
        cd_error(context, at, "the macro '%s' uses itself, so it would never end", macro->name);
    if (depth == DEEPEST_MACRO)
        cd_error(context, at, "macros may nest at most %d deep", DEEPEST_MACRO);
    expander->pasted += (size_t)(macro->body.end - macro->body.at);
    if (++expander->uses > MOST_USES || expander->pasted > MOST_PASTED)
        cd_error(context, at, "macro expansion is over the limit of %d uses or %d MiB", MOST_USES,
                 MOST_PASTED >> 20);
    macro->used = true;
    return macro;
}

// NOLINTNEXTLINE(misc-no-recursion): bounded by DEEPEST_MACRO
static void expand(struct expander *expander, struct cd_scan scan, const struct cd_use *use, int depth)
{
    const char *start = scan.at, *uncopied = scan.at, *quoted_to = scan.at;
    while (find_special(&scan, &quoted_to)) {
        const char *special = scan.at;
        struct cd_scan argument;
        enum directive directive = *special == '#' ? read_directive(&scan, &argument) : NO_DIRECTIVE;
        if (!directive && *special == '#' && !opens_line(start, special)) {
            scan.at++;
            continue;
        }
        copy_out(expander, uncopied, special, use);
        if (!directive) {
            skip_line(&scan);
        } else if (directive == BEGIN_MACRO) {
            read_body(&scan, special);
        } else if (directive == MACRO) {
            struct macro *macro = begin_use(expander, special, argument, depth);
            struct cd_use *inner = cd_new(expander->context, 1, sizeof *inner);
            *inner = (struct cd_use){special, use};
            macro->expanding = true;
            expand(expander, macro->body, inner, depth + 1);
            macro->expanding = false;
        }
        uncopied = scan.at;
    }
    copy_out(expander, uncopied, scan.end, use);
}

static void define_option(struct expander *expander, const char *definition)
{
    struct cd_scan name =
        cd_scan_text(expander->context, cd_adopt(expander->context, "--define", definition));
    struct cd_scan body = name;
    name.end = strchr(definition, '=');
    if (!name.end || name.end == name.at)
        cd_error(expander->context, definition, "a definition must be NAME=VALUE");
    body.at = name.end + 1;
    define(expander, cd_trimmed(name), cd_trimmed(body), true);
}

const struct cd_text *cd_expand(struct cd_context *context, const struct cd_text *model,
                                const struct cd_names *defines, bool use_macros)
{
    struct expander expander = {.context = context,
                                .model_path = model->path,
                                .use_macros = use_macros,
                                .text = cd_new(context, 1, sizeof(struct cd_text))};
    for (size_t i = 0; i < defines->count; i++)
        define_option(&expander, defines->items[i]);
    if (use_macros)
        collect_macros(&expander, model, 0);
    /* A model with rows of initial values can be large, so one with nothing to expand is not copied. */
    bool is_plain = !strpbrk(model->data, "%#");
    if (!is_plain) {
        CD_RESERVE(context, expander.out, model->size + 1);
        expand(&expander, cd_scan_text(context, model), NULL, 0);
    }
    /* A sweep over a misspelt name would otherwise run the same model every time. */
    for (size_t i = 0; i < expander.macros.count; i++) {
        if (!expander.macros.items[i].from_option || expander.macros.items[i].used)
            continue;
        struct cd_speller speller = cd_speller(expander.macros.items[i].name);
        for (size_t other = 0; other < expander.macros.count; other++)
            if (expander.macros.items[other].used)
                cd_consider(&speller, expander.macros.items[other].name);
        cd_error(context, NULL, "'%s' is defined, but %s uses no such macro%s", speller.wrong, model->path,
                 speller.hint);
    }
    if (is_plain)
        return model;
    expander.text->data = expander.out.items;
    expander.text->size = expander.out.count;
    CD_PUSH(context, context->texts, expander.text);
    return expander.text;
}
