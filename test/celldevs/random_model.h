/* Random models in the whole rule language. Where naive_model.c has few short rules, these have many, to need
 * skips, calls and spills. */
#ifndef TEST_RANDOM_MODEL_H
#define TEST_RANDOM_MODEL_H

#include <stdbool.h>
#include <stdint.h>

/* Writes m.ma in the scratch folder. With `small`, its values mostly fit bytes. */
void write_random_model(uint64_t seed, bool small);

#endif
