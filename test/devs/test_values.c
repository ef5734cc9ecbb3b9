/* Values with padding, and times that round. */
#include <math.h>

#include "support/suites.h"
#include "weft_devs.h"

struct job {
    char kind;
    double size;
};

static const weft_field job_fields[] = {WEFT_FIELD(struct job, kind), WEFT_FIELD(struct job, size)};
static const weft_port job_port[] = {{"job", "job", 0}, {0}};

static double every_unit(const void *state)
{
    (void)state;
    return 1;
}

/* Out of line, so that the compiler cannot choose to write the padding. */
static __attribute__((noinline)) void fill_job(volatile struct job *job)
{
    job->kind = 'a';
    job->size = 2;
}

/* Its parameter is the byte that the padding holds. */
static void put_two_jobs(weft_object *self, const void *state)
{
    (void)state;
    struct job jobs[2];
    memset(jobs, *(const int *)weft_devs_parameters(self), sizeof jobs);
    fill_job(&jobs[0]);
    fill_job(&jobs[1]);
    weft_devs_put(self, 0, jobs, sizeof jobs);
}

static void put_from_stack(weft_object *self, const void *state)
{
    (void)state;
    struct job job;
    fill_job(&job);
    weft_devs_put(self, 0, &job, sizeof job);
}

static void keep_job(weft_object *self, void *state)
{
    (void)self;
    struct job job;
    fill_job(&job);
    __asm__ volatile("" : : "r"(&job) : "memory");
    memcpy(state, &job, sizeof job);
}

static void put_from_state(weft_object *self, const void *state)
{
    weft_devs_put(self, 0, state, sizeof(struct job));
}

static void put_from_heap(weft_object *self, const void *state)
{
    (void)state;
    struct job *job = weft_alloc(self, sizeof *job);
    fill_job(job);
    weft_devs_put(self, 0, job, sizeof *job);
    weft_free(self, job);
}

static weft_devs *build(weft_sim *sim, const weft_atomic *type, int filler, bool declared)
{
    weft_devs *devs = weft_devs_create(sim);
    weft_model source = weft_devs_add_atomic(devs, WEFT_TOP, "source", type, &filler, sizeof filler);
    assert_ok(sim, weft_devs_add_input(devs, WEFT_TOP, job_port));
    assert_ok(sim, source);
    if (declared)
        assert_ok(
            sim, weft_devs_declare_fields(devs, "job", sizeof(struct job), job_fields, COUNT_OF(job_fields)));
    assert_ok(sim, weft_devs_build(devs));
    return devs;
}

static uint64_t digest_with(int filler, bool declared)
{
    static const weft_atomic type = {"source", 0, NULL, job_port, NULL, every_unit, put_two_jobs};
    weft_sim *sim = sim_with("");
    struct job injected;
    memset(&injected, filler, sizeof injected);
    fill_job(&injected);
    assert_ok(sim,
              weft_devs_inject(build(sim, &type, filler, declared), 1, "job", &injected, sizeof injected));
    assert_ok(sim, weft_run(sim, 3));
    uint64_t digest = weft_result_digest(sim);
    weft_destroy(sim);
    return digest;
}

TEST(only_declared_fields_count)
{
    ck_assert_uint_ne(digest_with(1, false), digest_with(0, false));
    ck_assert_uint_eq(digest_with(1, true), digest_with(0, false));
}
END_TEST

LOOP_TEST(check_names_padding_until_the_fields_are_declared, 6)
{
    static void (*const outputs[])(weft_object *, const void *) = {put_from_stack, put_from_state,
                                                                   put_from_heap};
    bool declared = _i / 3;
    weft_atomic type = {"source",   sizeof(struct job), NULL,    job_port, NULL,
                        every_unit, outputs[_i % 3],    keep_job};
    weft_sim *sim = sim_with("check=on");
    build(sim, &type, 0, declared);
    if (declared)
        assert_ok(sim, weft_run(sim, 3));
    else
        assert_error(sim, weft_run(sim, 3), WEFT_ERROR_MODEL,
                     "to 7 of the value on port job were never written");
    weft_destroy(sim);
}
END_TEST

TEST(fields_that_do_not_fit_are_refused)
{
    weft_sim *sim = sim_with("");
    weft_devs *devs = weft_devs_create(sim);
    assert_error(sim, weft_devs_declare_fields(devs, "job", 12, job_fields, 2), WEFT_ERROR_USAGE,
                 "field 1 of job");
    assert_ok(sim, weft_devs_declare_fields(devs, "job", 16, job_fields, 2));
    assert_ok(sim, weft_devs_declare_fields(devs, "job", 16, job_fields, 2));
    assert_error(sim, weft_devs_declare_fields(devs, "job", 16, job_fields, 1), WEFT_ERROR_USAGE,
                 "other fields");
    assert_ok(sim, weft_devs_add_input(devs, WEFT_TOP, &(weft_port){"in", "job", 24}));
    assert_error(sim, weft_devs_build(devs), WEFT_ERROR_USAGE,
                 "top.in has size 24, but its type job has size 16");
    weft_destroy(sim);
}
END_TEST

static void start_after_a_year(weft_object *self, void *state)
{
    *(double *)state = weft_now(self) ? *(const double *)weft_devs_parameters(self) : 31536000;
}

static double as_stored(const void *state)
{
    return *(const double *)state;
}

LOOP_TEST(an_advance_lost_in_rounding_is_not_called_a_loop, 4)
{
    static const weft_atomic type = {"clock", sizeof(double), .init = start_after_a_year,
                                     .time_advance = as_stored, .internal = start_after_a_year};
    weft_sim *sim = sim_with(_i / 2 ? "max-steps=100" : "max-steps=101");
    weft_devs *devs = weft_devs_create(sim);
    assert_ok(sim,
              weft_devs_add_atomic(devs, WEFT_TOP, "clock", &type, &(double){_i % 2 * 1e-9}, sizeof(double)));
    assert_ok(sim, weft_devs_build(devs));
    assert_error(sim, weft_run(sim, INFINITY), WEFT_ERROR_MODEL,
                 _i % 2 ? "the time advance of 1e-09 is lost in rounding" : "a zero-delay loop");
    weft_destroy(sim);
}
END_TEST
