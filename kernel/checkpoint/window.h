/* A checkpoint read through a small buffer, so that a process never holds the other processes' shares. */
#ifndef WF_CHECKPOINT_WINDOW_H
#define WF_CHECKPOINT_WINDOW_H

#include "weft.h"

enum { WF_WINDOW_SIZE = 1 << 16 };

struct wf_window {
    weft_sim *sim;
    const char *path;
    int file;
    size_t size; /* of the file */
    char *bytes; /* `count` of the file's, from `start` on */
    size_t start, count, capacity;
    weft_status failure; /* raised by the call that failed */
};

/* Close it whatever this returns. */
weft_status wf_window_open(struct wf_window *window, weft_sim *sim, const char *path);
void wf_window_close(struct wf_window *window);

/* For parts that lie within the file. The first one's result holds until it is next called, and is aligned as
 * well as every `at` given to it. After a failure they return NULL and false. */
const void *wf_window_at(struct wf_window *window, size_t at, size_t size);
bool wf_window_copy(struct wf_window *window, void *to, size_t at, size_t size);

#endif
