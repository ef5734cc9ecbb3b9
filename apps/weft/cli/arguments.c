/* The command line and config files, read into settings, and the help that lists them. */
#include <ctype.h>
#include <string.h>

#include "cli/app.h"

static const weft_option common[] = {
    {"config", "FILE", "", "read options from a file, `name = value` a line"}, {0}};

const weft_option *find_option(const weft_option *table, const char *name)
{
    for (; table && table->name; table++)
        if (!strcmp(table->name, name))
            return table;
    return NULL;
}

/* The command's options in the order of the help: its own, the model's, then the kernel's. */
static const weft_option *option_at(const struct command *command, size_t index, const char **heading)
{
    *heading = "Options";
    for (size_t table = 0; table <= COUNT_OF(command->options); table++)
        for (const weft_option *option = table < COUNT_OF(command->options) ? command->options[table]
                                                                            : common;
             option && option->name; option++)
            if (!index--)
                return option;
    *heading = "Model options";
    for (size_t i = 0; command->loads_models && weft_cells_option_at(i); i++)
        if (!index--)
            return weft_cells_option_at(i);
    *heading = "Kernel options";
    return command->simulates ? weft_option_at(index) : NULL;
}

static const weft_option *lookup(const struct command *command, const char *name)
{
    const weft_option *option;
    const char *heading;
    for (size_t i = 0; (option = option_at(command, i, &heading)); i++)
        if (!strcmp(option->name, name))
            return option;
    return NULL;
}

static bool is_switch(const weft_option *option)
{
    return !strcmp(option->values, "off|on");
}

static weft_status unknown_option(const char *origin, const char *name)
{
    const char *heading, *names[128];
    size_t count = 0;
    for (const weft_option *option;
         count < COUNT_OF(names) && (option = option_at(app.command, count, &heading));)
        names[count++] = option->name;
    const char *nearest = weft_nearest_name(name, names, count);
    if (nearest)
        return usage_error("%sunknown option '%s'; did you mean '%s'?", origin, name, nearest);
    return usage_error("%sunknown option '%s'; see 'weft %s --help'", origin, name, app.command->name);
}

static char *option_name(const char *text, size_t length)
{
    char *name = format_text("%.*s", (int)length, text);
    for (char *c = name; *c; c++)
        *c = (char)(*c == '_' ? '-' : tolower((unsigned char)*c));
    return name;
}

static void add_setting(const char *name, const char *value, const char *origin)
{
    APPEND(app.settings, app.setting_count, ((struct setting){name, value, origin}));
}

static weft_status read_config_line(char *line, const char *origin)
{
    for (char *c = line; *c; c++)
        if (strchr("#%;", *c) && (c == line || isspace((unsigned char)c[-1])))
            c[0] = c[1] = '\0';
    line += strspn(line, " \t-");
    for (char *end = line + strlen(line); end > line && isspace((unsigned char)end[-1]);)
        *--end = '\0';
    if (!*line || *line == '[')
        return WEFT_OK;
    size_t length = strcspn(line, " \t=:");
    char *name = option_name(line, length), *value = line + length + strspn(line + length, " \t");
    value += *value == '=' || *value == ':';
    value += strspn(value, " \t");
    if (strlen(value) > 1 && *value == '"' && has_suffix(value, "\""))
        value = format_text("%.*s", (int)strlen(value) - 2, value + 1);
    const weft_option *option = lookup(app.command, name);
    /* One file may serve every command, so options of the others are passed over. */
    if (!option &&
        (lookup(&run_command, name) || lookup(&phold_command, name) || lookup(&devstone_command, name)))
        return WEFT_OK;
    if (!option)
        return unknown_option(origin, name);
    if (option == common || (!*value && !is_switch(option)))
        return usage_error("%s%s %s", origin, name,
                           option == common ? "cannot be used in a config file" : "needs a value");
    for (char *c = value; strstr(option->values, "FILE") && *c; c++)
        *c = (char)(*c == '\\' ? '/' : *c);
    add_setting(name, *value ? value : "on", origin);
    return WEFT_OK;
}

static weft_status read_config(const char *path)
{
    weft_cells *reader = weft_cells_create(app.sim);
    const char *text = reader ? weft_cells_read_text(reader, path) : NULL;
    if (!text)
        return WEFT_ERROR_USAGE;
    size_t count;
    char **lines = split_text(text, '\n', &count);
    weft_status status = WEFT_OK;
    for (size_t i = 0; i < count && !status; i++)
        status = read_config_line(format_text("%s ", lines[i]), format_text("%s:%zu: ", path, i + 1));
    return status;
}

/* Each returns how many words it took, or an error. */
static int read_long(const char *word, const char *next)
{
    size_t length = strcspn(word, "=");
    const char *name = option_name(word, length);
    const weft_option *option = lookup(app.command, name);
    if (!option)
        return unknown_option("", name);
    bool takes_next =
        !word[length] && (!is_switch(option) || (next && (!strcmp(next, "on") || !strcmp(next, "off"))));
    if (takes_next && (!next || !strncmp(next, "--", 2)))
        return usage_error("--%s needs a value: %s", name, option->values);
    add_setting(name, takes_next ? next : word[length] ? word + length + 1 : "on", "");
    return 1 + takes_next;
}

static int read_letter(const char *word, const char *next)
{
    const struct letter *letter = app.command->letters;
    while (letter && letter->letter && letter->letter != *word)
        letter++;
    if (!letter || !letter->letter || (letter->implied && !letter->optional && word[1]))
        return usage_error("unknown option '-%s'; see 'weft %s --help'", word, app.command->name);
    bool next_is_value = next && (*next != '-' || !next[1]) && !(letter->optional && has_suffix(next, ".ma"));
    bool takes_next = !word[1] && next_is_value && (!letter->implied || letter->optional);
    if (!word[1] && !takes_next && !letter->implied)
        return usage_error("-%c needs a value", *word);
    add_setting(letter->name, takes_next ? next : word[1] ? word + 1 : letter->implied, "");
    return 1 + takes_next;
}

weft_status parse_arguments(int count, char **words)
{
    for (int at = 0, taken; at < count; at += taken) {
        const char *word = words[at], *next = at + 1 < count ? words[at + 1] : NULL;
        taken = 1;
        if (word[0] == '-' && word[1])
            taken = word[1] == '-' ? read_long(word + 2, next) : read_letter(word + 1, next);
        else if (app.operand || !(app.command->loads_models || app.command->takes_folder))
            return usage_error("unexpected argument '%s'; see 'weft %s --help'", word, app.command->name);
        else
            app.operand = word;
        if (taken < 0)
            return (weft_status)taken;
    }
    struct setting *given = app.settings;
    size_t given_count = app.setting_count;
    app.settings = NULL;
    app.setting_count = 0;
    weft_status status = WEFT_OK;
    for (size_t i = 0; i < given_count && !status; i++)
        status = strcmp(given[i].name, "config") ? WEFT_OK : read_config(given[i].value);
    for (size_t i = 0; i < given_count; i++)
        APPEND(app.settings, app.setting_count, given[i]);
    return status;
}

void print_help(const struct command *command)
{
    printf("Usage: weft %s %s\n\n%s\n\nExample:\n  %s\n", command->name, command->usage, command->purpose,
           command->example);
    const char *heading, *last = "";
    const weft_option *option;
    for (size_t i = 0; (option = option_at(command, i, &heading)); i++) {
        if (lookup(command, option->name) != option)
            continue;
        if (strcmp(heading, last) != 0)
            printf("\n%s:\n", last = heading);
        const struct letter *letter = command->letters;
        while (letter && letter->letter && strcmp(letter->name, option->name) != 0)
            letter++;
        bool bare = is_switch(option) && !strcmp(option->initial, "off");
        int used = printf("  %s--%s %s", letter && letter->letter ? format_text("-%c, ", letter->letter) : "",
                          option->name, bare ? "" : option->values);
        printf("%s%*s%s", used > 29 ? "\n" : "", used > 29 ? 30 : 30 - used, "", option->help);
        printf(*option->initial && !bare ? " [%s]\n" : "%.0s\n", option->initial);
    }
}
