/* A set of rules as machine code, with the frame that it works in. */
#ifndef CD_ROUTINE_H
#define CD_ROUTINE_H

#include "native/machine.h"

struct cd_routine {
    struct cd_listing listing; /* less its steps */
    void (*run)(struct cd_frame *frame);
    size_t code_size;
    struct cd_frame *frame;
    double (*constants)[CD_OCTET];
    struct cd_call *calls; /* the caller gives each its function */
};

/* The machine that goes with the interpreter's vectors, or NULL if there is none. */
const struct cd_machine *cd_machine_for(const struct cd_lanes *lanes);
const struct cd_machine *cd_narrow_machine_for(const struct cd_lanes *lanes);

/* Fills a zeroed routine, and returns NULL or why there can be none. */
const char *cd_routine_make(struct cd_routine *routine, const struct cd_machine *machine,
                            struct cd_program *program, uint32_t set, const struct cd_storage *storage);

/* The second half of that, for a routine whose listing is made or, with a `refusal`, given up. */
const char *cd_routine_assemble(struct cd_routine *routine, const struct cd_machine *machine,
                                struct cd_context *context, const char *refusal);
void cd_routine_free(struct cd_routine *routine);

static inline void cd_routine_set(const struct cd_routine *routine, size_t constant, double value)
{
    for (size_t lane = 0; lane < CD_OCTET; lane++)
        routine->constants[constant][lane] = value;
}

#endif
