/* The checkpoint file; docs/clusters.md describes it. A released layout never changes: a new one gets
 * a new version, and the reader keeps the old. */
#ifndef WF_CHECKPOINT_FORMAT_H
#define WF_CHECKPOINT_FORMAT_H

#include "base/fingerprint.h"
#include "base/hash.h"
#include "host/sim.h"
#include "pack/pack.h"

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "checkpoints are written as they lie in memory");

#define WF_CHECKPOINT_MAGIC "WEFTCKPT"
/* Version 2 is laid out as 1, but its events may hold cell strips, which a reader of 1 would pass over.
 * Version 3 adds kinds of entry; see pack/pack.h. */
enum { WF_CHECKPOINT_VERSION = 3 };

/* Then the note, then entries in any order, then the trailer. All parts are padded to the alignment. */
struct wf_checkpoint_header {
    char magic[8];
    uint64_t version, identity, seed, objects, injections;
    double granted;
    uint64_t note_size;
};

struct wf_checkpoint_trailer {
    uint64_t length, checksum; /* of all that comes before; XXH3-64 */
};

/* What the host identified, and the name and number of each type's objects. */
uint64_t wf_checkpoint_identity(const weft_sim *sim);

#endif
