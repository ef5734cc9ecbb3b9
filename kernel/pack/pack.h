/* Objects and events as bytes, for checkpoints and for moving between ranks. Only between legs, with nothing
 * speculative. A released layout never changes. */
#ifndef WF_PACK_H
#define WF_PACK_H

#include "timer/timer.h"

enum { WF_ENTRY_ALIGNMENT = 16 };

enum wf_entry_kind {
    WF_ENTRY_OBJECT = 1,
    WF_ENTRY_EVENT,
    /* From checkpoint version 3. */
    WF_ENTRY_TIMER,
    WF_ENTRY_FINGERPRINT, /* a wf_fingerprint follows */
    WF_ENTRY_STOP         /* the event's time is when weft_stop() ends the run */
};

/* Followed by `size` bytes, padded to the alignment: the object's state, or the event's payload. */
struct wf_packed {
    uint32_t kind;
    weft_id object; /* or the event's receiver */
    uint64_t size, sequence;
    union {
        struct {
            uint64_t draws, digest, saving;
        } core;
        struct {
            double time;
            uint32_t step;
            weft_id sender;
            uint64_t key;
        } event;
    };
};

struct weft_writer {
    struct wf_memory *memory;
    struct wf_bytes bytes;
    bool out_of_memory, is_for_move;
};

static inline size_t wf_packed_padded(size_t size)
{
    return (size + WF_ENTRY_ALIGNMENT - 1) & ~(size_t)(WF_ENTRY_ALIGNMENT - 1);
}

void wf_writer_pad(weft_writer *writer);

/* Whether the type's state can be packed, so long as it has no weft_alloc() memory. */
bool wf_type_can_pack(const weft_type *type);

static inline bool wf_can_pack(const weft_object *object)
{
    return object->group->type.pack || (wf_type_can_pack(&object->group->type) && !object->blocks);
}

void wf_pack_object(weft_writer *writer, const weft_object *object);
void wf_pack_event(weft_writer *writer, const struct wf_event *event);

/* Into zeroed state. False if the type refuses the bytes. */
bool wf_unpack_object(weft_object *object, const struct wf_packed *entry, struct wf_stamp now);
void wf_unpack_event(struct wf_timers *timers, weft_object *receiver, const struct wf_packed *entry);

#endif
