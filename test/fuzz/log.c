/* Fuzzes a log and a palette, and draws them in every format. */
#include "draw/canvas.h"
#include "fuzz.h"

static const char model[] = "[top] components : s\n"
                            "[s] type : cell  dim : (2,3,2)  neighborports : p\n";

static void set_option(const char *name, const char *value)
{
    APPEND(app.settings, app.setting_count, ((struct setting){name, format_text("%s", value), ""}));
}

static weft_status draw(weft_cells *cells, struct files *files)
{
    struct picture *picture;
    weft_status status = picture_open(cells, files, "output", &picture);
    if (!status)
        status = files_open(files);
    FILE *log = fopen(scratch_path("a.log"), "re");
    fuzz_require(log, "the log can be opened");
    if (!status)
        status = read_log(log, "a.log", picture);
    if (!status)
        status = picture_finish(picture, __builtin_inf());
    fclose(log);
    if (picture->film.file)
        fclose(picture->film.file);
    return status;
}

weft_status fuzz_input(const uint8_t *data, size_t size)
{
    static const char *const names[] = {"a.log", "a.pal", NULL};
    static const char *const outputs[] = {"a.txt", "a.png", "a.gif", "a.html"};
    if (!scratch_has("a.ma"))
        scratch_write_text("a.ma", model);
    scratch_unpack(names, data, size);
    struct trial trial = trial_begin();
    fuzz_require(!trial_load(trial, "a.ma"), "the model loads");
    app = (struct app){.sim = trial.sim, .command = &draw_command};
    set_option("scale", "1");
    for (size_t i = 0; i < COUNT_OF(outputs); i++) {
        remove(scratch_path(outputs[i]));
        set_option("output", scratch_path(outputs[i]));
    }
    if (scratch_has("a.pal"))
        set_option("palette", scratch_path("a.pal"));
    struct files files = {0};
    return trial_end(trial, files_close(&files, draw(trial.cells, &files)));
}
