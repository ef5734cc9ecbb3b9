/* weft draw. */
#include <errno.h>
#include <math.h>
#include <string.h>

#include "draw/canvas.h"
#include "run/model.h"

static const weft_option draw_options[] = {
    {"log", "FILE", "", "a log of Weft's or CD++'s; - is standard input"},
    {"output", "FILE", "", "a .txt, .png, .gif or .html file; may be repeated; else text is printed"},
    {"plane", "K", "", "as --slice, but counting from 1, as drawlog does"},
    {0},
};

static const struct letter drawlog_letters[] = {
    {'m', "model"},           {'l', "log"},   {'o', "output"}, {'t', "from"},
    {'i', "interval"},        {'c', "space"}, {'w', "width"},  {'p', "precision"},
    {'0', "hide-zero", "on"}, {'f', "plane"}, {'n', "port"},   {0},
};

/* A setting made by a letter has the very name that is in the table. -o is not drawlog's, and -l after a bare
 * model is only a short way to write --log. */
bool has_drawlog_flags(void)
{
    for (size_t i = 0; i < app.setting_count; i++)
        for (const struct letter *letter = drawlog_letters; app.command == &draw_command && letter->letter;
             letter++)
            if (app.settings[i].name == letter->name && !strchr(app.operand ? "lo" : "o", letter->letter))
                return true;
    return false;
}

static weft_status draw_log(FILE *log, const char *path, struct files *files)
{
    weft_cells *cells;
    struct picture *picture;
    weft_status status = model_load(&cells);
    if (status)
        return status;
    files_add_input(files, path);
    files_add_model_inputs(files, cells);
    status = picture_open(cells, files, "output", &picture);
    if (!status)
        status = files_open(files);
    /* Text is written as the log is read. Other files are emptied only once it has proved good. */
    bool streams = false;
    for (size_t i = 0; !status && i < picture->output_count; i++)
        streams |= is_text_output(picture->outputs[i]);
    if (!status && streams)
        status = files_begin(files, NULL);
    if (!status)
        status = read_log(log, path, picture);
    if (!status && !streams)
        status = files_begin(files, NULL);
    return status ? status : picture_finish(picture, INFINITY);
}

static weft_status draw(void)
{
    const char *path = option_text("log");
    if (!is_first_process())
        return WEFT_OK;
    if (!path)
        return usage_error("name the log to draw with --log");
    FILE *log = strcmp(path, "-") ? fopen(path, "re") : stdin;
    if (!log)
        return usage_error("cannot read %s: %s", path, strerror(errno));
    struct files files = {0};
    weft_status status = draw_log(log, path, &files);
    fclose(log);
    return files_close(&files, status);
}

const struct command draw_command = {
    "draw",
    "MODEL.ma --log FILE [OPTION...]",
    "Draw a log as text, a PNG, an animated GIF or a web page.",
    "weft draw apps/models/fire.ma --log fire.log --palette apps/models/fire.pal --output fire.png",
    {draw_options, model_options, picture_options},
    drawlog_letters,
    false,
    true,
    draw,
};
