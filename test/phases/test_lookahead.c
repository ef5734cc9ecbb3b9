/* The lookahead of phases, against the published figures and against walking every path. */
#include <math.h>
#include <string.h>

#include "support/suites.h"
#include "weft_phases.h"

enum { A, B, C, D, E };

static const weft_phase published_phases[] = {{5, (double[]){1, 1, 0}},
                                              {0, (double[]){0, 1, 1}},
                                              {0, (double[]){2, 1, 0}},
                                              {0, (double[]){3, 1, -2}},
                                              {1}};
static const weft_arc published_arcs[] = {{A, B, (double[]){10, 2, 2}},
                                          {A, C, (double[]){2, 2, 1}},
                                          {B, D, (double[]){0, 1, 6}},
                                          {C, D, (double[]){8, 1, 1}},
                                          {D, B, (double[]){0, 0, 1}}};
static const weft_phases published = {published_phases, published_arcs, NULL, 5, 4, 0, 3};

static double lookahead_of(const weft_phases *phases, size_t phase, const double *counters, double elapsed,
                           double *bounds)
{
    weft_sim *sim = sim_with("");
    double lookahead;
    assert_ok(sim, weft_phase_lookahead(sim, phases, phase, counters, elapsed, bounds, &lookahead));
    weft_destroy(sim);
    return lookahead;
}

TEST(the_published_example_gives_4)
{
    double bounds[5];
    ck_assert_double_eq(lookahead_of(&published, A, NULL, 0, bounds), 4);
    ck_assert_mem_eq(bounds, ((double[]){5, 4, 6, 17, INFINITY}), sizeof bounds);
    ck_assert_double_eq(lookahead_of(&published, A, NULL, 3, NULL), 2);
    ck_assert_double_eq(lookahead_of(&published, C, (double[]){2, 2, 1}, 0, NULL), 6);
}
END_TEST

TEST(a_cycle_under_a_negative_weight_gives_0)
{
    weft_phases looped = published;
    looped.external_count++;
    ck_assert_double_eq(lookahead_of(&looped, A, NULL, 0, NULL), 0);
}
END_TEST

TEST(constant_lifetimes_and_what_the_kernel_may_use)
{
    const weft_phase phases[] = {[A] = {INFINITY}, [B] = {9}, [C] = {7}, [D] = {3}, [E] = {1}};
    const weft_arc externals[] = {{A, B}, {B, C}, {C, A}}, internals[] = {{B, A}, {C, D}};
    weft_phases graph = {phases, externals, internals, 5, 3, 2};
    ck_assert_double_eq(lookahead_of(&graph, A, NULL, 100, NULL), 7);
    ck_assert_double_eq(lookahead_of(&graph, B, NULL, 4, NULL), 5);

    weft_sim *sim = sim_with("");
    weft_atomic type = {.hooks = &(weft_atomic_hooks){.snapshot_size = 12}};
    assert_ok(sim, weft_derive_lookahead(sim, &graph, &type));
    ck_assert(type.hooks->reaction == 3 && type.lookahead == 0 && type.hooks->snapshot_size == 12);
    graph.external_count = graph.internal_count = 1;
    assert_ok(sim, weft_derive_lookahead(sim, &graph, &type));
    ck_assert(type.hooks->reaction == 9 && type.lookahead == 9);

    graph.externals = &(weft_arc){A, 5};
    assert_error(sim, weft_derive_lookahead(sim, &graph, &type), WEFT_ERROR_USAGE, "names a phase");
    graph.externals = &(weft_arc){A, B, (double[]){-1}};
    graph.counters = 1;
    assert_error(sim, weft_derive_lookahead(sim, &graph, &type), WEFT_ERROR_USAGE, "zero or more");
    weft_destroy(sim);
}
END_TEST

enum { PHASES = 5, ARCS = 7, LONGEST_WALK = 6 };

static double least_by_walking(const weft_phases *graph, size_t phase, double first, double second,
                               int arcs_left)
{
    const weft_phase *here = &graph->phases[phase];
    double least = fmax(here->lifetime + here->weights[0] * first + here->weights[1] * second, 0);
    for (const weft_arc *arc = graph->externals; arcs_left && arc < graph->externals + ARCS; arc++)
        if (arc->from == phase)
            least = fmin(least, least_by_walking(graph, arc->to, first + arc->counts[0],
                                                 second + arc->counts[1], arcs_left - 1));
    return least;
}

/* With one counter and no cycle the bound is reached by some path. Otherwise it need only be safe. */
TEST(no_path_beats_the_bound)
{
    weft_sim *sim = sim_with("");
    for (uint64_t seed = 0; seed < 2000; seed++) {
        uint64_t draws = 0;
#define DRAW(bound) (weft_random_at(sim, seed, draws++) % (bound))
        bool exact = seed % 2;
        double weights[PHASES][2], counts[ARCS][2];
        weft_phase phases[PHASES];
        weft_arc arcs[ARCS];
        for (size_t i = 0; i < PHASES; i++) {
            weights[i][0] = (double)DRAW(4) - 1;
            weights[i][1] = exact ? 0 : (double)DRAW(3);
            phases[i] = (weft_phase){(double)DRAW(30), weights[i]};
        }
        for (size_t i = 0; i < ARCS; i++) {
            size_t from = DRAW(PHASES - 1);
            counts[i][0] = (double)DRAW(5);
            counts[i][1] = (double)DRAW(5);
            arcs[i] = (weft_arc){from, exact ? from + 1 + DRAW(PHASES - 1 - from) : DRAW(PHASES), counts[i]};
        }
        weft_phases graph = {phases, arcs, NULL, PHASES, ARCS, 0, 2};
        double derived, walked = least_by_walking(&graph, 0, 1, 2, LONGEST_WALK);
        assert_ok(sim, weft_phase_lookahead(sim, &graph, 0, (double[]){1, 2}, 0, NULL, &derived));
        ck_assert_msg(exact ? derived == walked : derived <= walked, "seed %d: %g and %g", (int)seed, derived,
                      walked);
    }
    weft_destroy(sim);
}
END_TEST
