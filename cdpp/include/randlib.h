/* The draws of RANLIB, from the atomic's own stream. Seeding does nothing: the run has one seed. */
#ifndef WEFT_CDPP_RANDLIB_H
#define WEFT_CDPP_RANDLIB_H

#ifdef __cplusplus
extern "C" {
#endif

float ranf(void);
float genunf(float low, float high);
float gennor(float mean, float deviation);
float genexp(float mean);
float genchi(float degrees);
float gengam(float rate, float shape);
float genbet(float a, float b);
float genf(float numerator_degrees, float denominator_degrees);
float snorm(void);
float sexpo(void);
long ignuin(long low, long high);
long ignpoi(float mean);
long ignbin(long trials, float chance);
void setall(long first_seed, long second_seed);
void phrtsd(const char *phrase, long *first_seed, long *second_seed);

#ifdef __cplusplus
}
#endif
#endif
