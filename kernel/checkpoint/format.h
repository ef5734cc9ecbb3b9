/* The checkpoint file; docs/clusters.md describes it. A released layout never changes: a new one gets
 * a new version, and the reader keeps the old. */
#ifndef WF_CHECKPOINT_FORMAT_H
#define WF_CHECKPOINT_FORMAT_H

#include "base/hash.h"
#include "host/sim.h"

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "checkpoints are written as they lie in memory");

#define WF_CHECKPOINT_MAGIC "WEFTCKPT"
/* Version 2 is laid out as 1, but its events may hold cell strips, which a reader of 1 would pass over. */
enum { WF_CHECKPOINT_VERSION = 2, WF_CHECKPOINT_ALIGNMENT = 16 };

/* Then the note, then entries in any order, then the trailer. All parts are padded to the alignment. */
struct wf_checkpoint_header {
    char magic[8];
    uint64_t version, identity, seed, objects, injections;
    double granted;
    uint64_t note_size;
};

enum wf_entry_kind { WF_ENTRY_OBJECT = 1, WF_ENTRY_EVENT = 2 };

/* Followed by `size` bytes: the object's state, or the event's payload. */
struct wf_checkpoint_entry {
    uint32_t kind;
    weft_id object; /* or the event's receiver */
    uint64_t size, sequence;
    union {
        struct {
            uint64_t draws, digest, unused;
        } core;
        struct {
            double time;
            uint32_t step;
            weft_id sender;
            uint64_t unused;
        } event;
    };
};

struct wf_checkpoint_trailer {
    uint64_t length, checksum; /* of all that comes before; XXH3-64 */
};

static inline size_t wf_checkpoint_padded(size_t size)
{
    return (size + WF_CHECKPOINT_ALIGNMENT - 1) & ~(size_t)(WF_CHECKPOINT_ALIGNMENT - 1);
}

/* What the host identified, and the name and number of each type's objects. */
uint64_t wf_checkpoint_identity(const weft_sim *sim);

#endif
