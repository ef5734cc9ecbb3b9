/* libzip and Expat are loaded when first needed. Linked, libzip would bring a cryptographic library into the
 * start of every run. */
#ifndef WC_BORROW_H
#define WC_BORROW_H

#include "host/report.h"

/* A table of a library's functions is declared from a list of their names, and so keeps their types. */
#define WC_POINTER_TO(name) __typeof__(name) *name;
#define WC_NAME_OF(name) #name,

/* Fills `table` from the first of `files` that loads, which stays loaded. Both lists end with NULL. */
bool wc_borrow(const char *const *files, const char *const *names, void *table, struct wc_report *report);

#endif
