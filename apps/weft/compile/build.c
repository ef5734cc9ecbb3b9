/* weft build. The work is done by the driver in cdpp/, which is installed beside the command. */
#include <errno.h>
#include <libgen.h>
#include <limits.h>
#include <spawn.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "cli/app.h"

static const weft_option build_options[] = {
    {"output", "FILE", "atomics.so", "the library to make, for --plugin"},
    {"speculate", "CLASS", "", "let this class speculate although it is in doubt; may be repeated"},
    {"never-speculate", "CLASS", "", "the reverse"},
    {0},
};

static weft_status run_driver(char **words)
{
    pid_t child;
    int outcome, error = posix_spawnp(&child, *words, NULL, NULL, words, environ);
    if (error)
        return weft_raise(app.sim, WEFT_ERROR_IO, "weft build needs %s: %s", *words, strerror(error));
    while (waitpid(child, &outcome, 0) < 0)
        if (errno != EINTR)
            return weft_raise(app.sim, WEFT_ERROR_IO, "cannot wait for the build: %s", strerror(errno));
    if (!outcome)
        return WEFT_OK;
    app.reported = WIFEXITED(outcome);
    return weft_raise(app.sim, app.reported && WEXITSTATUS(outcome) == 2 ? WEFT_ERROR_USAGE : WEFT_ERROR_IO,
                      "the build was stopped");
}

static weft_status build(void)
{
    if (!is_first_process())
        return WEFT_OK;
    if (!app.operand)
        return usage_error("name the folder of the sources; see 'weft build --help'");
    char program[PATH_MAX] = "";
    if (readlink("/proc/self/exe", program, sizeof program - 1) < 0)
        return weft_raise(app.sim, WEFT_ERROR_IO, "cannot find this program: %s", strerror(errno));
    const char *driver = format_text("%s/share/weft/cdpp/driver", dirname(dirname(program)));
    if (access(driver, R_OK))
        return weft_raise(app.sim, WEFT_ERROR_IO, "cannot read %s, which is part of Weft: %s", driver,
                          strerror(errno));
    const char **words = NULL;
    size_t count = 0;
    APPEND(words, count, "python3");
    APPEND(words, count, "-BI"); /* no bytecode files, and no modules from the user's folders */
    APPEND(words, count, driver);
    APPEND(words, count, format_text("--folder=%s", app.operand));
    APPEND(words, count, format_text("--output=%s", build_options->initial));
    for (size_t i = 0; i < app.setting_count; i++)
        if (find_option(build_options, app.settings[i].name))
            APPEND(words, count, format_text("--%s=%s", app.settings[i].name, app.settings[i].value));
    APPEND(words, count, NULL);
    return run_driver((char **)words);
}

const struct command build_command = {
    .name = "build",
    .usage = "FOLDER [OPTION...]",
    .purpose = "Compile a folder's CD++ atomics into a library for --plugin.\n"
               "It needs g++ and python3, and heeds CXX, CXXFLAGS and LDFLAGS.",
    .example = "weft build barbershop --output barbershop.so",
    .options = {build_options},
    .letters = (const struct letter[]){{'o', "output"}, {0}},
    .run = build,
    .takes_folder = true,
};
