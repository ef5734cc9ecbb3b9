/* For any processor: SSE2 on x86-64 and NEON on ARM64. */
#include "rules/lanes_body.h"
#include "rules/octets_body.h"

const struct cd_lanes cd_lanes_portable = {numbers_entry, bits_entry, select_lanes, settle,
                                           deliver,       digest,     wake,         list_octets};

const struct cd_lanes *cd_lanes_best(void)
{
#ifdef __x86_64__
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi2"))
        return __builtin_cpu_supports("avx512vbmi2") && __builtin_cpu_supports("avx512dq") &&
                       __builtin_cpu_supports("avx512vl")
                   ? &cd_lanes_avx512
                   : &cd_lanes_avx2;
#endif
    return &cd_lanes_portable;
}
