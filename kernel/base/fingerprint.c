#include "base/fingerprint.h"

#include <math.h>
#include <string.h>

#include "base/hash.h"

static double self_power(double x)
{
    return pow(x, x);
}

/* Two good implementations disagree on few arguments, so those that glibc has in several versions get many.
 */
enum { FEW = 256, MANY = 8192 };

static const struct {
    const char *name;
    double (*function)(double);
    double scale; /* arguments lie in (0, scale] */
    int samples;
} probes[WF_FINGERPRINTED] = {{"log", log, 1, MANY},  {"exp", exp, 8, MANY},       {"sin", sin, 8, MANY / 4},
                              {"cos", cos, 8, FEW},   {"pow", self_power, 8, FEW}, {"tan", tan, 8, FEW},
                              {"atan", atan, 8, FEW}, {"asin", asin, 1, FEW},      {"log10", log10, 8, FEW},
                              {"sinh", sinh, 8, FEW}, {"tanh", tanh, 2, FEW},      {"asinh", asinh, 8, FEW}};

struct wf_fingerprint wf_fingerprint_take(void)
{
    struct wf_fingerprint fingerprint = {{0}};
    for (size_t i = 0; i < WF_FINGERPRINTED; i++) {
        for (uint64_t sample = 1; sample <= (uint64_t)probes[i].samples; sample++) {
            double value = probes[i].function(probes[i].scale * (1 - wf_unit(sample * 0x9e3779b97f4a7c15)));
            fingerprint.hashes[i] = XXH3_64bits_withSeed(&value, sizeof value, fingerprint.hashes[i]);
        }
    }
    return fingerprint;
}

const char *wf_fingerprint_difference(const struct wf_fingerprint *a, const struct wf_fingerprint *b)
{
    for (size_t i = 0; i < WF_FINGERPRINTED; i++)
        if (a->hashes[i] != b->hashes[i])
            return probes[i].name;
    return NULL;
}
