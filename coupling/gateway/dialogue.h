/* The exchanges with a program, as a driver of the stepper. */
#ifndef WC_DIALOGUE_H
#define WC_DIALOGUE_H

#include "gateway/format.h"
#include "stepper/stepper.h"

/* The numbers that formats can name are these, then the inputs, then the outputs. */
enum { WC_TIME, WC_NEXT, WC_STEP, WC_FIRST_PORT };

/* A list of them ends with NULL tokens. */
struct wc_line {
    const struct wc_token *tokens;
    const char *text;
};

/* The driver's plan. */
struct wc_dialogue {
    const char *path, *folder;
    const char **command;
    const char **names;
    size_t inputs, outputs;
    double *initial; /* for each name */
    double timeout;
    struct wc_line *start, *ready, *send, *read, *skip, *quit;
};

extern const struct wc_driver wc_program_driver;

#endif
