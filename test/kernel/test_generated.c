#include "kernel/generated.h"
#include "support/suites.h"

TEST(generated_models_give_the_sequential_result_under_hostile_schedules)
{
    struct coverage seen = {0};
    for (uint64_t seed = 1; seed <= 400; seed++) {
        const char *problem = generated_trial(seed, false, scratch_path("checkpoint"), &seen);
        ck_assert_msg(!problem, "seed %d: %s", (int)seed, problem);
    }
    /* Here Filter holds an object that has had a later call abandoned. */
    ck_assert(!generated_trial(2393, false, scratch_path("checkpoint"), &seen));
    ck_assert_uint_gt(seen.rollbacks, 10000);
    ck_assert_uint_gt(seen.secondary_rollbacks, 1000);
    ck_assert_uint_gt(seen.anti_messages, 1000);
    ck_assert_uint_gt(seen.events_coasted, 1000);
    ck_assert_uint_gt(seen.lazy_hits, 100);
    ck_assert_uint_gt(seen.forecasts, 1000);
    ck_assert_uint_gt(seen.memory_recoveries, 0);
    ck_assert_uint_gt(seen.refusals, 100);
    ck_assert_uint_gt(seen.calls_abandoned, 20);
    ck_assert_uint_gt(seen.events_filtered, 100);
    ck_assert_uint_gt(seen.migrations, 1000);
    ck_assert_uint_gt(seen.stops, 10);
    ck_assert_uint_gt(seen.resumes, 50);
    ck_assert_uint_lt(seen.too_large, 20);
}
END_TEST
