/* Compiled with AVX2 and BMI2 on x86-64, and used only if the processor has them. */
#include "rules/lanes_body.h"
#include "rules/octets_body.h"

const struct cd_lanes cd_lanes_avx2 = {numbers_entry, bits_entry, select_lanes, settle,
                                       deliver,       digest,     wake,         list_octets};

#ifdef __x86_64__
#include "rules/octets_avx512.h"

const struct cd_lanes cd_lanes_avx512 = {numbers_entry, bits_entry,  select_wide, settle,
                                         deliver_wide,  digest_wide, wake_wide,   list_wide};
#endif
