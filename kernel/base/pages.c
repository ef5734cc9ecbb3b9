#include "base/pages.h"

#include <sys/mman.h>
#include <sys/resource.h>

/* Fresh pages cost a fault each, and a process may have only so many mappings. */
enum { NOTICEABLE_PART = 1024, LEAST_MAPPED = 1 << 18 };

static rlim_t limit_on(int resource)
{
    struct rlimit limit;
    return getrlimit(resource, &limit) ? RLIM_INFINITY : limit.rlim_cur;
}

size_t wf_pages_threshold(void)
{
    rlim_t space = limit_on(RLIMIT_AS), data = limit_on(RLIMIT_DATA), least = space < data ? space : data;
    if (least == RLIM_INFINITY)
        return 0;
    return least / NOTICEABLE_PART > LEAST_MAPPED ? least / NOTICEABLE_PART : LEAST_MAPPED;
}

void *wf_pages_map(size_t size)
{
    void *pages = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    return pages == MAP_FAILED ? NULL : pages;
}

void wf_pages_unmap(void *pages, size_t size)
{
    munmap(pages, size);
}
