#include "gateway/spawn.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <spawn.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <termios.h>
#include <unistd.h>

void wc_close_end(int *end)
{
    if (*end >= 0)
        close(*end);
    *end = -1;
}

/* Into a pipe most programs print only when their buffer is full, and to a terminal at each line. */
static bool open_terminal(int ends[2])
{
    char name[64];
    struct termios mode;
    ends[0] = posix_openpt(O_RDWR | O_NOCTTY | O_CLOEXEC);
    if (ends[0] >= 0 && !grantpt(ends[0]) && !unlockpt(ends[0]) && !ptsname_r(ends[0], name, sizeof name))
        ends[1] = open(name, O_RDWR | O_NOCTTY | O_CLOEXEC);
    if (ends[1] >= 0 && !tcgetattr(ends[1], &mode)) {
        cfmakeraw(&mode);
        if (!tcsetattr(ends[1], TCSANOW, &mode))
            return true;
    }
    wc_close_end(&ends[0]);
    wc_close_end(&ends[1]);
    return false;
}

/* Ours, but that it must print plain text with decimal points, and must not take itself for one of our ranks.
 */
static const char **make_environment(void)
{
    static const char *const dropped[] = {
        "TERM=", "NO_COLOR=", "LC_NUMERIC=", "LC_ALL=", "PMI_", "MPI_LOCAL"};
    size_t count = 0, kept = 0;
    while (environ && environ[count])
        count++;
    const char **environment = calloc(count + 4, sizeof *environment);
    if (!environment)
        return NULL;
    environment[kept++] = "TERM=dumb";
    environment[kept++] = "NO_COLOR=1";
    environment[kept++] = "LC_NUMERIC=C";
    for (size_t i = 0; i < count; i++) {
        bool keep = true;
        for (size_t d = 0; d < sizeof dropped / sizeof *dropped; d++)
            keep &= strncmp(environ[i], dropped[d], strlen(dropped[d])) != 0;
        if (keep)
            environment[kept++] = environ[i];
    }
    return environment;
}

static int start(struct wc_process *process, const char *path, const char *const *command, const char *folder,
                 const int streams[3])
{
    posix_spawn_file_actions_t actions;
    posix_spawnattr_t attributes;
    sigset_t none, all;
    sigemptyset(&none);
    sigfillset(&all);
    posix_spawn_file_actions_init(&actions);
    posix_spawnattr_init(&attributes);
    posix_spawnattr_setflags(&attributes,
                             POSIX_SPAWN_SETPGROUP | POSIX_SPAWN_SETSIGMASK | POSIX_SPAWN_SETSIGDEF);
    posix_spawnattr_setpgroup(&attributes, process->keeper.id);
    posix_spawnattr_setsigmask(&attributes, &none);
    posix_spawnattr_setsigdefault(&attributes, &all);
    const char **environment = make_environment();
    bool ready = environment && !posix_spawn_file_actions_addchdir_np(&actions, folder);
    for (int i = 0; i < 3; i++)
        ready = ready && !posix_spawn_file_actions_adddup2(&actions, streams[i], i);
    int error =
        ready && !posix_spawn_file_actions_addclosefrom_np(&actions, 3)
            ? posix_spawn(&process->id, path, &actions, &attributes, (char **)command, (char **)environment)
            : ENOMEM;
    free(environment);
    posix_spawn_file_actions_destroy(&actions);
    posix_spawnattr_destroy(&attributes);
    return error;
}

int wc_spawn(struct wc_process *process, const char *path, const char *const *command, const char *folder)
{
    int input[2] = {-1, -1}, output[2] = {-1, -1}, errors[2] = {-1, -1};
    int error = wc_keeper_start(&process->keeper, NULL);
    if (!error &&
        (pipe2(input, O_CLOEXEC) || pipe2(errors, O_CLOEXEC) ||
         (!open_terminal(output) && pipe2(output, O_CLOEXEC)) || fcntl(input[1], F_SETFL, O_NONBLOCK) ||
         fcntl(output[0], F_SETFL, O_NONBLOCK) || fcntl(errors[0], F_SETFL, O_NONBLOCK)))
        error = errno;
    if (!error)
        error = start(process, path, command, folder, (int[]){input[0], output[1], errors[1]});
    wc_close_end(&input[0]);
    wc_close_end(&output[1]);
    wc_close_end(&errors[1]);
    *process = (struct wc_process){process->keeper, error ? 0 : process->id, input[1], output[0], errors[0]};
    return error;
}
