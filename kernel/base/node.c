#include "base/node.h"

#include <stdarg.h>
#include <stdio.h>

void wf_fault(struct wf_node *node, weft_status status, const char *format, ...)
{
    if (node->status)
        return;
    node->status = status;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(node->error, sizeof node->error, format, arguments);
    va_end(arguments);
}

/* Counted from the start of a recent year, so that a double still resolves a small part of a microsecond. */
double wf_epoch(const struct wf_node *node)
{
    static const time_t recent = 1767225600;
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    return node->clock ? 0 : (double)(now.tv_sec - recent) + 1e-9 * (double)now.tv_nsec - wf_wall_seconds();
}
