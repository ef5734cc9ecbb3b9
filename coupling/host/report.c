#include "host/report.h"

#include <stdarg.h>
#include <stdio.h>

void wc_make_printable(char *text)
{
    for (; *text; text++)
        if ((unsigned char)*text < ' ' || *text == 0x7f)
            *text = ' ';
}

bool wc_fault(struct wc_report *report, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(report->error, sizeof report->error, format, arguments);
    va_end(arguments);
    wc_make_printable(report->error);
    return false;
}
