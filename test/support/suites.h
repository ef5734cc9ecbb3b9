/* Each test program is one Check suite. Its files add their tests to it as the program loads. */
#ifndef TEST_SUITES_H
#define TEST_SUITES_H

#include <check.h>

#include "weft.h"

void register_test(const char *file, const TTest *const *test, int runs);

/* A test that runs with _i from 0 up to `runs`. */
#define LOOP_TEST(name, runs)                                                                                \
    static const TTest *name;                                                                                \
    static __attribute__((constructor)) void add_##name(void)                                                \
    {                                                                                                        \
        register_test(__FILE__, &(name), (int)(runs));                                                       \
    }                                                                                                        \
    START_TEST(name)

#define TEST(name) LOOP_TEST(name, 1)
#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))

#define assert_ok(sim, call)                                                                                 \
    do {                                                                                                     \
        int result_ = (call);                                                                                \
        ck_assert_msg(result_ >= 0, "%s: %s", #call, weft_error(sim));                                       \
    } while (0)

#define assert_has(text, part) ck_assert_msg(strstr(text, part), "'%s' is not in: %s", part, text)

#define assert_error(sim, call, status, part)                                                                \
    do {                                                                                                     \
        ck_assert_int_eq(call, status);                                                                      \
        assert_has(weft_error(sim), part);                                                                   \
    } while (0)

/* Sets "name=value name=value". */
void set_options(weft_sim *sim, const char *options);
weft_sim *sim_with(const char *options);

/* What the simulations from sim_with() have logged. */
extern char logged[4096];

double total(const weft_sim *sim, const char *statistic);

/* A path in a folder that is removed when the program ends. Valid until the next call. */
const char *scratch_path(const char *name);
const char *write_scratch(const char *name, const char *text);

#endif
