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
