#include "gateway/format.h"

#include <ctype.h>
#include <math.h>
#include <string.h>
#include <strings.h>

#include "host/component.h"

static const char spaces[] = " \t\r";

/* The length of a name in braces at `text`, or 0. Other braces are plain text, as those of JSON are. */
static size_t braced_length(const char *text)
{
    size_t length = *text == '{' ? strcspn(text + 1, "{} \t\"':,;=()$\\") : 0;
    return length && text[length + 1] == '}' ? length : 0;
}

static size_t find_name(const char *name, size_t length, const char *const *names, size_t count)
{
    size_t found = count;
    for (size_t i = 0; i < count; i++)
        if (names[i] && strlen(names[i]) == length && !strncasecmp(names[i], name, length) &&
            (found == count || !strncmp(names[i], name, length)))
            found = i;
    return found;
}

const struct wc_token *wc_compile_format(weft_sim *sim, const char *text, bool is_pattern,
                                         const char *const *names, size_t count, struct wc_report *report)
{
    struct wc_token *tokens = weft_reserve(sim, NULL, (strlen(text) + 1) * sizeof *tokens), *token = tokens;
    if (!tokens) {
        wc_fault(report, "out of memory");
        return NULL;
    }
    for (const char *at = text + (is_pattern ? strspn(text, spaces) : 0); *at; at++) {
        size_t length = braced_length(at);
        if (length) {
            size_t index = find_name(at + 1, length, names, count);
            if (index == count) {
                wc_fault(report, "{%.*s} in \"%.200s\" is not %s", (int)length, at + 1, text,
                         is_pattern ? "an output that this line may give" : "a port, or time, next or step");
                return NULL;
            }
            *token++ = (struct wc_token){WC_NUMBER, (uint32_t)index};
            at += length + 1;
        } else if (*at == '\\' && at[1] && strchr("\\{*qt", at[1])) {
            at++;
            *token++ = (struct wc_token){WC_CHARACTER, *at == 'q'   ? '"'
                                                       : *at == 't' ? '\t'
                                                                    : (unsigned char)*at};
        } else if (is_pattern && strchr(spaces, *at)) {
            at += strspn(at, spaces) - 1;
            if (at[1])
                *token++ = (struct wc_token){WC_SPACE, 0};
        } else {
            *token++ =
                (struct wc_token){is_pattern && *at == '*' ? WC_ANYTHING : WC_CHARACTER, (unsigned char)*at};
        }
    }
    return tokens;
}

void wc_write_line(const struct wc_token *format, const double *numbers, FILE *file)
{
    char text[WC_NUMBER_SIZE];
    for (; format->kind != WC_END; format++)
        if (format->kind == WC_NUMBER)
            fputs(wc_write_number(numbers[format->which], text), file);
        else
            putc((int)format->which, file);
    putc('\n', file);
}

/* Where the token's text ends, or NULL if it is not at `at`. "nan" and "inf" are not numbers. */
static const char *match_token(const struct wc_token *token, const char *at, double *numbers)
{
    const char *end = at;
    if (token->kind == WC_NUMBER) {
        numbers[token->which] = wc_read_number(at, &end);
        return end > at && isfinite(numbers[token->which]) ? end : NULL;
    }
    if (token->kind == WC_SPACE)
        end += strspn(at, spaces);
    else if (token->kind == WC_CHARACTER)
        end += (unsigned char)*at == token->which;
    return end > at ? end : NULL;
}

/* Whether a cut at `at` would part digits that may be one number, such as 1e999, 1,5 or Fortran's 1.5D+03. */
static bool is_within_number(const char *line, const char *at)
{
    static const char joints[] = "+-.,eEdD";
    const char *before = at, *after = at + strspn(at, joints);
    while (before > line && strchr(joints, before[-1]))
        before--;
    return before > line && isdigit((unsigned char)before[-1]) && isdigit((unsigned char)*after);
}

/* A star takes as little as it can, and no part of a number beside it. Only the last one seen ever needs to
 * take more. */
bool wc_match_line(const struct wc_token *pattern, const char *line, double *numbers)
{
    const struct wc_token *after_star = NULL;
    const char *at = line + strspn(line, spaces), *star_end = at;
    while (pattern->kind != WC_END || at[strspn(at, spaces)]) {
        const char *end = match_token(pattern, at, numbers);
        if (end && pattern->kind == WC_NUMBER &&
            ((pattern == after_star && is_within_number(line, at)) ||
             (pattern[1].kind == WC_ANYTHING && is_within_number(line, end))))
            end = NULL;
        if (pattern->kind == WC_ANYTHING) {
            after_star = ++pattern;
            star_end = at;
        } else if (end) {
            pattern++;
            at = end;
        } else if (after_star && *star_end) {
            pattern = after_star;
            at = ++star_end;
        } else {
            return false;
        }
    }
    return true;
}
