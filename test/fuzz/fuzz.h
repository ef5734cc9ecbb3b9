/* Each target is linked with one of two drivers: libfuzzer.c for `make fuzz`, or replay.c for `make test`.
 *
 * seeds/TARGET holds inputs that must be accepted. When `make fuzz` leaves an input in build/fuzz/faults,
 * mend the fault and keep the input in found/TARGET, with a name that starts with what should become of it:
 * accepted, refused or failed. */
#ifndef FUZZ_H
#define FUZZ_H

#include "weft_celldevs.h"

/* What each target defines. A fault ends the process. */
weft_status fuzz_input(const uint8_t *data, size_t size);

/* Aborts, so that the fuzzer keeps the input. */
void fuzz_require(bool condition, const char *what);

/* scratch.c: a folder of this process's own. While a trial runs, no file outside it can be named. */
const char *scratch_path(const char *name); /* valid until the next call */
void scratch_write(const char *name, const void *data, size_t size);
void scratch_write_text(const char *name, const char *text);
bool scratch_has(const char *name);
void scratch_confine(bool confined);

/* Writes several files from one input. It begins with names[0], and a line ">>> NAME" begins another of
 * `names`, which ends with NULL. Those that it does not have are removed. */
void scratch_unpack(const char *const *names, const uint8_t *data, size_t size);

/* trial.c: one simulation, with little memory, so that an input cannot take long by being large. */
struct trial {
    weft_sim *sim;
    weft_cells *cells;
};

struct trial trial_begin(void);
weft_status trial_load(struct trial trial, const char *name);
weft_status trial_advance(struct trial trial);

/* Loads a model, and if it is small runs it for a few steps. */
weft_status trial_run(struct trial trial, const char *name);
weft_status trial_end(struct trial trial, weft_status status);

#endif
