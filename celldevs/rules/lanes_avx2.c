/* Compiled with AVX2 and BMI2 on x86-64, and used only if the processor has them. */
#define CD_LANES_NAME cd_lanes_avx2
#include "rules/lanes_body.h"
