#include "host/component.h"

#include <locale.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

weft_model wc_add(weft_devs *devs, weft_model parent, const char *name, weft_status status,
                  const struct wc_component *component)
{
    return status ? status
                  : weft_devs_add_atomic(devs, parent, name, component->type, component->parameters,
                                         component->size);
}

void *wc_reserve(weft_sim *sim, size_t count, size_t size, struct wc_report *report)
{
    void *memory = weft_reserve(sim, NULL, (count + 1) * size);
    if (!memory)
        wc_fault(report, "out of memory");
    return memory;
}

char *wc_text(weft_sim *sim, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    int length = vsnprintf(NULL, 0, format, arguments);
    va_end(arguments);
    char *text = length < 0 ? NULL : weft_reserve(sim, NULL, (size_t)length + 1);
    if (!text)
        return NULL;
    va_start(arguments, format);
    vsnprintf(text, (size_t)length + 1, format, arguments);
    va_end(arguments);
    return text;
}

/* Returns the locale to go back to, or null if nothing was changed. */
static locale_t enter_plain_locale(void)
{
    locale_t plain = newlocale(LC_ALL_MASK, "C", (locale_t)0);
    return plain ? uselocale(plain) : plain;
}

static void leave_plain_locale(locale_t before)
{
    if (before)
        freelocale(uselocale(before));
}

double wc_read_number(const char *text, const char **end)
{
    locale_t before = enter_plain_locale();
    char *stop;
    double number = strtod(text, &stop);
    leave_plain_locale(before);
    *end = stop;
    return number;
}

const char *wc_write_number(double number, char text[WC_NUMBER_SIZE])
{
    locale_t before = enter_plain_locale();
    for (int digits = 15; digits <= 17; digits++) {
        snprintf(text, WC_NUMBER_SIZE, "%.*g", digits, number);
        if (strtod(text, NULL) == number)
            break;
    }
    leave_plain_locale(before);
    return text;
}
