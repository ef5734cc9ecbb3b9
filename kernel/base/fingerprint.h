/* A fingerprint of the C library's mathematical functions. Their last bits differ between libraries, and in
 * glibc between processors with and without FMA, which would silently give ranks different results. */
#ifndef WF_FINGERPRINT_H
#define WF_FINGERPRINT_H

#include <stdint.h>

enum { WF_FINGERPRINTED = 12 };

/* Checkpoints hold one, so the functions, their order and their arguments never change. */
struct wf_fingerprint {
    uint64_t hashes[WF_FINGERPRINTED];
};

struct wf_fingerprint wf_fingerprint_take(void);

/* The name of the first function that differs, or NULL. */
const char *wf_fingerprint_difference(const struct wf_fingerprint *a, const struct wf_fingerprint *b);

#endif
