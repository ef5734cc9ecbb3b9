/* Lookahead from an atomic's phases, by the methods of Zacharewicz, Giambiasi and Frydman.
 *
 * An atomic is in one phase, for a lifetime that is linear in its counters. An input either is ignored, which
 * leaves the time of the next transition alone, or follows an external arc. Counters are never negative.
 */
#ifndef WEFT_PHASES_H
#define WEFT_PHASES_H

#include "weft_celldevs.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef struct weft_phase {
    double lifetime;       /* with all counters at 0; INFINITY if passive */
    const double *weights; /* what each count adds to it, which may be negative; NULL for zeros */
} weft_phase;

typedef struct weft_arc {
    size_t from, to;
    const double
        *counts; /* an external arc adds these to the counters, an internal one sets them; NULL for zeros */
} weft_arc;

/* Zero it first. The atomic starts in the first phase, with its counters at 0. */
typedef struct weft_phases {
    const weft_phase *phases;
    const weft_arc *externals, *internals;
    size_t phase_count, external_count, internal_count, counters;
    void *reserved[4];
} weft_phases;

/* The least time to the next output, whatever inputs come, when `elapsed` has been spent in a phase with
 * these counters (NULL for zeros). `bounds` may be NULL; else it gets each phase's part in that, or INFINITY
 * for one that inputs cannot reach. */
WEFT_API weft_status weft_phase_lookahead(weft_sim *sim, const weft_phases *phases, size_t phase,
                                          const double *counters, double elapsed, double *bounds,
                                          double *lookahead);

/* Gives `type` the least lookahead of any state that a transition can leave it in. That becomes its hooks'
 * `reaction`, which federates use. If no input can cut a finite lifetime short, it becomes its `lookahead`
 * too, which the kernel uses. The hooks are replaced by a copy that belongs to the simulation. */
WEFT_API weft_status weft_derive_lookahead(weft_sim *sim, const weft_phases *phases, weft_atomic *type);

/* Registers Phases, an atomic that a model file gives by its phases alone, before loading. */
WEFT_API weft_status weft_phases_register(weft_cells *cells);

#ifdef __cplusplus
}
#endif
#endif
