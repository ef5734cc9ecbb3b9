#include "shortcut/segment.h"

#include <fcntl.h>
#include <inttypes.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/random.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

enum { NAME_SIZE = 64 };

static uint64_t own_network(void)
{
    struct stat status;
    return stat("/proc/self/ns/net", &status) ? 0 : status.st_ino;
}

static const char *label_of(const struct wf_ticket *ticket, char label[NAME_SIZE])
{
    snprintf(label, NAME_SIZE, "weft-%016" PRIx64, ticket->secret);
    return label;
}

static void *map(int descriptor, size_t size)
{
    void *segment = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, descriptor, 0);
    return segment == MAP_FAILED ? NULL : segment;
}

/* A file that passed the limit would bring a signal. */
static bool file_may_have(size_t size)
{
    struct rlimit limit;
    return !getrlimit(RLIMIT_FSIZE, &limit) && limit.rlim_cur >= size;
}

void *wf_segment_make(size_t size, struct wf_ticket *ticket)
{
    char label[NAME_SIZE];
    *ticket = (struct wf_ticket){.network = own_network(), .process = getpid()};
    if (!file_may_have(size) ||
        getrandom(&ticket->secret, sizeof ticket->secret, GRND_NONBLOCK) != sizeof ticket->secret)
        return NULL;
    ticket->descriptor = memfd_create(label_of(ticket, label), MFD_CLOEXEC);
    if (ticket->descriptor < 0)
        return NULL;
    /* The pages are taken now, as a lack of one later would be a bus error. */
    void *segment = fallocate(ticket->descriptor, 0, 0, (off_t)size) ? NULL : map(ticket->descriptor, size);
    if (!segment)
        close(ticket->descriptor);
    return segment;
}

static bool leads_to_segment(const char *path, const struct wf_ticket *ticket)
{
    char label[NAME_SIZE], target[NAME_SIZE] = "";
    return readlink(path, target, sizeof target - 1) > 0 && strstr(target, label_of(ticket, label));
}

static const char *path_of(int process, int descriptor, char path[NAME_SIZE])
{
    snprintf(path, NAME_SIZE, "/proc/%d/fd/%d", process, descriptor);
    return path;
}

/* The label is read before, so as to open no stranger's file, and after, as the maker may have withdrawn. */
void *wf_segment_join(size_t size, const struct wf_ticket *ticket)
{
    char path[NAME_SIZE];
    if (ticket->network != own_network() ||
        !leads_to_segment(path_of(ticket->process, ticket->descriptor, path), ticket))
        return NULL;
    int descriptor = open(path, O_RDWR | O_CLOEXEC | O_NOCTTY | O_NONBLOCK);
    if (descriptor < 0)
        return NULL;
    struct stat status;
    bool is_right = leads_to_segment(path_of(getpid(), descriptor, path), ticket) &&
                    !fstat(descriptor, &status) && status.st_size == (off_t)size;
    void *segment = is_right ? map(descriptor, size) : NULL;
    close(descriptor);
    return segment;
}

void wf_segment_withdraw(const struct wf_ticket *ticket)
{
    close(ticket->descriptor);
}

void wf_segment_leave(void *segment, size_t size)
{
    munmap(segment, size);
}
