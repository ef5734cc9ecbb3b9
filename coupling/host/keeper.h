/* A keeper is a small process that cleans up if this one ends without doing so, even by a crash or SIGKILL.
 * It waits for the end of a pipe that only this process holds, and leads a process group of its own. */
#ifndef WC_KEEPER_H
#define WC_KEEPER_H

#include <sys/types.h>

struct wc_keeper {
    pid_t id; /* also its group's; 0 if there is none */
    int pipe;
};

/* The keeper will remove `folder`, unless that is NULL, and kill its group. Returns 0 or an errno. */
int wc_keeper_start(struct wc_keeper *keeper, const char *folder);

/* Kills the keeper's group now. */
void wc_keeper_stop(struct wc_keeper *keeper);

#endif
