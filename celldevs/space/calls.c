/* What native code calls: functions, and draws. */
#include "native/machine.h"
#include "space/draws.h"

/* Several rules may call for the same cells, and each cell's result is computed only for the first. */
static inline uint32_t still_wanted(struct cd_call *call, uint32_t slot, uint32_t lanes)
{
    struct cd_work *work = call->context;
    uint32_t done = call->batch == work->batch.id && call->slot == slot ? call->done : 0;
    call->batch = work->batch.id;
    call->slot = slot;
    call->done = done | lanes;
    work->effort += (double)(CD_CALL_EFFORT * cd_count_bits(lanes & ~done));
    return lanes & ~done;
}

static void call_function(struct cd_call *call, uint32_t slot, uint32_t lanes)
{
    CD_EACH_BIT (lane, still_wanted(call, slot, lanes))
        call->result[lane] = cd_apply(call->node->function, NULL, call->a[lane], call->b[lane]);
}

static void draw(struct cd_call *call, uint32_t slot, uint32_t lanes)
{
    const struct cd_work *work = call->context;
    CD_EACH_BIT (lane, still_wanted(call, slot, lanes)) {
        struct cd_dice dice = {work->space->model->context.sim,
                               cd_stream_of(work, slot + lane, call->node->first)};
        call->result[lane] = cd_apply(call->node->function, &dice, call->a[lane], call->b[lane]);
    }
}

/* Whether these are called or made beforehand depends on the processor, so they are not charged for. */
static void draw_unit(struct cd_call *call, uint32_t slot, uint32_t lanes)
{
    const struct cd_work *work = call->context;
    const weft_sim *sim = work->space->model->context.sim;
    call->count++;
    CD_EACH_BIT (lane, lanes)
        call->result[lane] =
            cd_unit_of(weft_random_at(sim, cd_stream_of(work, slot + lane, call->node->first), 0));
}

static void draw_octet(struct cd_call *call, uint32_t slot, uint32_t lanes)
{
    (void)lanes;
    call->count++;
    cd_draw_octets(call->context, call->node->first, &(struct cd_octets){1, &slot}, call->result);
}

void cd_bind_call(struct cd_work *work, struct cd_call *call)
{
    const struct cd_function *function = call->node->function;
    call->context = work;
    if (function->is_flat)
        call->function = cd_drawing_of(work) == CD_BY_VECTOR ? draw_octet : draw_unit;
    else
        call->function = function->draw ? draw : call_function;
}
