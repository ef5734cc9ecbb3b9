/* The built-in balancer beside a busy process, driven by made-up surveys so that no clock is read. */
#include <math.h>

#include "balance/gather.h"
#include "support/suites.h"

enum { OBJECTS = 24, MOST_RANKS = 3, MEGABYTE = 1 << 20, ROOM = 16 * MEGABYTE };

static const double survey_seconds = 0.01, seconds_per_work = 1e-6;

struct site {
    int ranks;
    int rival; /* the rank whose core is shared, or -1 */
    int stops;
    size_t moves_refused;
    double stop_seconds;
    double idle_cores; /* that a rank with no objects sees, or NaN */
    bool began_gathered;
    bool has_quota; /* so that no rank has a whole core */
    struct wf_gathering gathering;
    weft_load objects[OBJECTS];
};

static struct site site_of(int ranks, size_t object_bytes)
{
    struct site site = {.ranks = ranks, .rival = 1, .stop_seconds = 1e-3, .idle_cores = NAN};
    for (int i = 0; i < OBJECTS; i++)
        site.objects[i] = (weft_load){.object = (weft_id)i, .rank = i % ranks, .bytes = object_bytes};
    return site;
}

static void begin_gathered(struct site *site)
{
    site->began_gathered = true;
    for (int i = 0; i < OBJECTS; i++)
        site->objects[i].rank = 0;
}

static int held_by(const struct site *site, int rank)
{
    int count = 0;
    for (int i = 0; i < OBJECTS; i++)
        count += site->objects[i].rank == rank;
    return count;
}

/* Moves as the kernel does: no more than ROOM bytes at a stop. Levelling deals the objects out again. */
static void stop(struct site *site, const weft_balance_view *view)
{
    int targets[OBJECTS];
    size_t room = ROOM;
    site->moves_refused = 0;
    for (int i = 0; i < OBJECTS; i++)
        targets[i] = site->objects[i].rank;
    bool levels = !wf_gathering_plan(&site->gathering, view, site->objects, OBJECTS, targets);
    for (int i = 0; i < OBJECTS; i++) {
        weft_load *object = &site->objects[i];
        if (levels) {
            object->rank = i % site->ranks;
        } else if (targets[i] != object->rank && object->bytes <= room) {
            room -= object->bytes;
            object->rank = targets[i];
        } else {
            site->moves_refused += targets[i] != object->rank;
        }
    }
    site->stops++;
}

/* Only rank 0's objects have work. A rank that has none at all naps. */
static void pass(struct site *site, double seconds)
{
    for (long survey = 0; survey < lround(seconds / survey_seconds); survey++) {
        weft_rank_load loads[MOST_RANKS];
        for (int rank = 0; rank < site->ranks; rank++) {
            double awake = rank == site->rival || site->has_quota ? 0.5 : 1;
            loads[rank] = (weft_rank_load){rank ? 0 : 0.4 * survey_seconds / seconds_per_work,
                                           seconds_per_work, held_by(site, rank) ? awake : 0.05};
        }
        weft_balance_view view = {site->ranks,        loads, survey_seconds,
                                  site->stop_seconds, 1e-9,  .moves_refused = site->moves_refused};
        view.idle_cores = held_by(site, 0) % OBJECTS == 0 ? site->idle_cores : NAN;
        view.began_gathered = site->began_gathered;
        if (wf_gathering_is_due(&site->gathering, &view))
            stop(site, &view);
    }
}

TEST(ranks_with_cores_of_their_own_are_never_gathered)
{
    struct site site = site_of(2, 1000);
    site.rival = -1;
    pass(&site, 10);
    ck_assert_int_eq(site.stops, 0);
}
END_TEST

TEST(a_small_model_is_gathered_at_one_stop_and_spread_again_ever_later)
{
    struct site site = site_of(3, 1000);
    pass(&site, 0.1);
    ck_assert_int_eq(held_by(&site, 0), OBJECTS);
    ck_assert_int_eq(site.stops, 1);
    /* Stays of 4 and 8 seconds end, each with a stop to spread and one to gather, and the third goes on. */
    pass(&site, 20);
    ck_assert_int_eq(site.stops, 5);
    site.rival = -1;
    pass(&site, 20);
    ck_assert_int_eq(held_by(&site, 0), OBJECTS / 3);
}
END_TEST

LOOP_TEST(a_model_stays_gathered_while_no_core_is_idle_and_spreads_soon_after, 2)
{
    struct site site = site_of(2, 1000);
    site.idle_cores = 0;
    if (_i)
        begin_gathered(&site);
    pass(&site, 60);
    ck_assert_int_eq(held_by(&site, 0), OBJECTS);
    ck_assert_int_eq(site.stops, !site.began_gathered);
    site.rival = -1;
    site.idle_cores = 1;
    pass(&site, 0.1);
    ck_assert_int_eq(held_by(&site, 0), OBJECTS / 2);
}
END_TEST

/* As under a quota of processor time. */
TEST(cores_that_were_idle_all_along_do_not_cut_a_stay_short)
{
    struct site site = site_of(2, 1000);
    site.idle_cores = 6;
    pass(&site, 3);
    ck_assert_int_eq(held_by(&site, 0), OBJECTS);
    ck_assert_int_eq(site.stops, 1);
}
END_TEST

TEST(a_larger_model_waits_for_its_price_and_then_arrives_whole_in_stages)
{
    struct site site = site_of(2, (size_t)8 * MEGABYTE);
    pass(&site, 0.1);
    ck_assert_int_eq(held_by(&site, 0), OBJECTS / 2);
    pass(&site, 0.3);
    ck_assert_int_eq(held_by(&site, 0), OBJECTS);
    int stops = site.stops;
    pass(&site, 3);
    ck_assert_int_eq(site.stops, stops);
}
END_TEST

TEST(a_model_is_gathered_at_the_first_stop_if_a_second_would_cost_more_than_waiting_saves)
{
    struct site site = site_of(2, (size_t)4 * MEGABYTE);
    site.stop_seconds = 0.04;
    while (!site.stops)
        pass(&site, survey_seconds);
    ck_assert_int_gt(held_by(&site, 0), OBJECTS / 2);
}
END_TEST

LOOP_TEST(a_model_that_may_not_fit_one_rank_stays_spread_after_one_look, 2)
{
    struct site site = _i ? site_of(2, (size_t)32 * MEGABYTE) : site_of(3, (size_t)2 * MEGABYTE);
    pass(&site, 10);
    ck_assert_int_eq(held_by(&site, 0), OBJECTS / site.ranks);
    ck_assert_int_eq(site.stops, 1);
}
END_TEST

TEST(an_object_with_no_room_is_not_asked_for_again_and_again)
{
    struct site site = site_of(2, 1000);
    site.objects[1].bytes = ROOM + 1;
    pass(&site, 3);
    ck_assert_int_eq(held_by(&site, 0), OBJECTS - 1);
    ck_assert_int_le(site.stops, 3);
}
END_TEST

TEST(a_host_that_keeps_a_rival_beside_an_idle_core_hands_the_model_on_at_once)
{
    struct site site = site_of(2, 1000);
    site.rival = 0;
    site.idle_cores = 1;
    begin_gathered(&site);
    pass(&site, 0.1);
    ck_assert_int_eq(held_by(&site, 1), OBJECTS);
    ck_assert_int_eq(site.stops, 1);
}
END_TEST

TEST(hosts_that_all_fall_short_do_not_pass_the_model_round_for_ever)
{
    struct site site = site_of(2, 1000);
    site.has_quota = true;
    site.idle_cores = 6;
    pass(&site, 3);
    ck_assert_int_le(site.stops, 4);
    site.has_quota = false;
    site.rival = -1;
    pass(&site, 2);
    ck_assert_int_eq(held_by(&site, 0), OBJECTS / 2);
}
END_TEST

TEST(a_host_keeps_the_model_if_every_core_is_busy)
{
    struct site site = site_of(2, 1000);
    site.rival = 0;
    site.idle_cores = 0;
    begin_gathered(&site);
    pass(&site, 10);
    ck_assert_int_eq(site.stops, 0);
}
END_TEST

TEST(a_host_that_keeps_a_rival_hands_the_model_on)
{
    struct site site = site_of(2, 1000);
    site.rival = 0;
    pass(&site, 1);
    ck_assert_int_eq(held_by(&site, 1), OBJECTS);
}
END_TEST
