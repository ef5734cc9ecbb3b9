#include "queue/calendar.h"
#include "support/dice.h"
#include "support/suites.h"

static double draw_gap(uint64_t *dice, int shape)
{
    double unit = roll(dice, 1 << 30) * 0x1p-30;
    double gaps[] = {unit,          floor(4 * unit), 0, roll(dice, 50) ? unit : 1e290 * unit,
                     1e-310 * unit, exp(60 * unit)};
    return gaps[shape];
}

LOOP_TEST(the_calendar_is_a_priority_queue_however_times_are_spread, 6)
{
    struct wf_source source = {{0}, NULL};
    struct wf_memory memory = {.source = &source};
    struct wf_calendar calendar;
    struct wf_stamp now = {0, 0};
    uint64_t dice = dice_for((uint64_t)_i), pushed = 0, popped = 0, disorder = 0;
    wf_calendar_init(&calendar, &memory);
    for (int turn = 0; turn < 60000 || calendar.count; turn++) {
        for (int sends = turn < 5000 ? 2 : turn < 60000 ? roll(&dice, 3) : 0; sends; sends--) {
            struct wf_event *event = wf_take(&memory, sizeof *event);
            *event =
                (struct wf_event){.time = now.time + draw_gap(&dice, _i), .sequence = mix(0, (uint64_t)turn)};
            event->step = (event->time == now.time ? now.step : 0) + (uint32_t)roll(&dice, 3);
            pushed += event->sequence;
            wf_calendar_push(&calendar, event);
        }
        if (turn % 7001 == 0)
            wf_calendar_flatten(&calendar);
        if (!wf_calendar_top(&calendar))
            continue;
        struct wf_event *event = wf_calendar_pop(&calendar);
        disorder += wf_before(wf_event_stamp(event), now);
        now = wf_event_stamp(event);
        popped += event->sequence;
        wf_event_free(&memory, event);
    }
    ck_assert_uint_eq(disorder, 0);
    ck_assert_uint_eq(popped, pushed);
    wf_memory_release(&memory);
}
END_TEST
