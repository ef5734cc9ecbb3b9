#include "host/keeper.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

/* The text is fixed, and the folder is an argument. A fork would do, but would hold a copy of the model. */
static const char script[] =
    "trap '' HUP INT TERM; read -r _; [ -z \"$1\" ] || rm -rf -- \"$1\"; kill -KILL 0";

int wc_keeper_start(struct wc_keeper *keeper, const char *folder)
{
    int ends[2];
    if (pipe2(ends, O_CLOEXEC))
        return errno;
    posix_spawn_file_actions_t actions;
    posix_spawnattr_t attributes;
    posix_spawn_file_actions_init(&actions);
    posix_spawnattr_init(&attributes);
    const char *words[] = {"sh", "-c", script, "weft-keeper", folder, NULL};
    const char *environment[] = {"PATH=/usr/bin:/bin", NULL};
    /* Without a group of its own it must not start, as it would kill ours. */
    int error = posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETPGROUP);
    if (!error && (posix_spawn_file_actions_adddup2(&actions, ends[0], STDIN_FILENO) ||
                   posix_spawn_file_actions_addclosefrom_np(&actions, STDOUT_FILENO)))
        error = ENOMEM;
    if (!error)
        error =
            posix_spawn(&keeper->id, "/bin/sh", &actions, &attributes, (char **)words, (char **)environment);
    posix_spawn_file_actions_destroy(&actions);
    posix_spawnattr_destroy(&attributes);
    close(ends[0]);
    keeper->pipe = ends[1];
    if (error) {
        keeper->id = 0;
        close(ends[1]);
    }
    return error;
}

void wc_keeper_stop(struct wc_keeper *keeper)
{
    if (!keeper->id)
        return;
    kill(-keeper->id, SIGKILL);
    while (waitpid(keeper->id, NULL, 0) < 0 && errno == EINTR)
        ;
    close(keeper->pipe);
    keeper->id = 0;
}
