/* Starting a program with its three streams in our hands. */
#ifndef WC_SPAWN_H
#define WC_SPAWN_H

#include "host/keeper.h"

struct wc_process {
    struct wc_keeper keeper;   /* the program and its descendants are in its group */
    pid_t id;                  /* 0 if it did not start */
    int input, output, errors; /* these never block; -1 once closed */
};

/* `path` is the program's file. Returns 0 or an errno, and either way leaves `process` to be stopped. */
int wc_spawn(struct wc_process *process, const char *path, const char *const *command, const char *folder);

void wc_close_end(int *end);

#endif
