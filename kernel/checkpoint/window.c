#include "checkpoint/window.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static weft_status fail_to_read(struct wf_window *window, const char *why)
{
    return window->failure = weft_raise(window->sim, WEFT_ERROR_USAGE, "cannot read the checkpoint %s: %s",
                                        window->path, why);
}

weft_status wf_window_open(struct wf_window *window, weft_sim *sim, const char *path)
{
    struct stat about;
    *window = (struct wf_window){sim, path, open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK)};
    if (window->file < 0 || fstat(window->file, &about))
        return fail_to_read(window, strerror(errno));
    if (!S_ISREG(about.st_mode))
        return weft_raise(sim, WEFT_ERROR_USAGE, "the checkpoint %s is not a file", path);
    window->size = (size_t)about.st_size;
    return WEFT_OK;
}

void wf_window_close(struct wf_window *window)
{
    weft_reserve(window->sim, window->bytes, 0);
    if (window->file >= 0)
        close(window->file);
}

bool wf_window_copy(struct wf_window *window, void *to, size_t at, size_t size)
{
    for (size_t done = 0; done < size && !window->failure;) {
        ssize_t got = pread(window->file, (char *)to + done, size - done, (off_t)(at + done));
        if (got > 0)
            done += (size_t)got;
        else if (!got || errno != EINTR)
            fail_to_read(window, got ? strerror(errno) : "it was cut short meanwhile");
    }
    return !window->failure;
}

static void enlarge(struct wf_window *window, size_t capacity)
{
    weft_reserve(window->sim, window->bytes, 0);
    window->bytes = weft_reserve(window->sim, NULL, capacity);
    window->capacity = capacity;
    if (!window->bytes)
        window->failure = WEFT_ERROR_MEMORY;
}

const void *wf_window_at(struct wf_window *window, size_t at, size_t size)
{
    if (window->failure)
        return NULL;
    if (at >= window->start && at + size <= window->start + window->count)
        return window->bytes + (at - window->start);
    size_t left = window->size - at, usual = left < WF_WINDOW_SIZE ? left : WF_WINDOW_SIZE;
    window->start = at;
    window->count = size > usual ? size : usual;
    if (window->count > window->capacity)
        enlarge(window, window->count);
    return wf_window_copy(window, window->bytes, at, window->count) ? window->bytes : NULL;
}
