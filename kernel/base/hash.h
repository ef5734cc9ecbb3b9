/* xxHash and Philox, compiled in so that the library links neither. Checkpoints and digests depend on
 * these exact functions. */
#ifndef WF_HASH_H
#define WF_HASH_H

#define XXH_INLINE_ALL
#include <Random123/philox.h>
#include <xxhash.h>

/* Philox2x64 passes BigCrush from six rounds; the seventh is margin. */
static inline philox2x64_ctr_t wf_random_pair(uint64_t seed, uint64_t stream, uint64_t index)
{
    philox2x64_ctr_t counter = {{index, stream}};
    philox2x64_key_t key = {{seed}};
    return philox2x64_R(7, counter, key);
}

static inline uint64_t wf_random_word(uint64_t seed, uint64_t stream, uint64_t index)
{
    return wf_random_pair(seed, stream, index).v[0];
}

static inline double wf_unit(uint64_t bits)
{
    return (double)(int64_t)(bits >> 11) * 0x1p-53;
}

#endif
