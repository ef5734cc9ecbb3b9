/* For any processor: SSE2 on x86-64 and NEON on ARM64. */
#define CD_LANES_NAME cd_lanes_portable
#include "rules/lanes_body.h"

const struct cd_lanes *cd_lanes_best(void)
{
#ifdef __x86_64__
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi2"))
        return &cd_lanes_avx2;
#endif
    return &cd_lanes_portable;
}
