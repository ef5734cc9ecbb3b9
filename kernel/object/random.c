/* An object's digest and its random stream. Both live in its core, so they roll back with it. */
#include "base/hash.h"
#include "object/call.h"

void weft_digest_add(weft_object *self, uint64_t term)
{
    self->core.digest += term;
}

void weft_digest(weft_object *self, const void *data, size_t size)
{
    self->core.digest += XXH3_64bits(data, size);
}

/* A spare word lasts only for the call, so the count of pairs is all the state that a stream has. */
static inline uint64_t draw(weft_object *self)
{
    struct wf_call *call = self->call;
    call->has_spare_draw = !call->has_spare_draw;
    if (!call->has_spare_draw)
        return call->spare_draw;
    philox2x64_ctr_t pair = wf_random_pair(call->seed, self->id, self->core.draws++);
    call->spare_draw = pair.v[1];
    return pair.v[0];
}

uint64_t weft_random_bits(weft_object *self)
{
    return draw(self);
}

double weft_random(weft_object *self)
{
    return wf_unit(draw(self));
}

/* The bias of the multiplication is below bound / 2^64. */
uint64_t weft_random_below(weft_object *self, uint64_t bound)
{
    return (uint64_t)(((__uint128_t)draw(self) * bound) >> 64);
}

double weft_random_exponential(weft_object *self, double mean)
{
    return 0.0 - mean * log(1 - wf_unit(draw(self)));
}

double weft_random_normal(weft_object *self, double mean, double deviation)
{
    double radius = sqrt(weft_random_exponential(self, 2));
    return mean + deviation * radius * cos(2 * M_PI * weft_random(self));
}
