/* The undo log, and the rollback-aware allocator that is built on it. */
#include <string.h>

#include "state/state.h"

static const double largest_block = 0x1p40;

/* In a WF_WROTE_SEVERAL note this follows the bytes that it describes, as undoing goes backwards. */
struct small_write {
    void *address;
    size_t size;
};

enum { SMALL_WRITE = 64, SEVERAL_WRITES = 4 * (size_t)WF_GRAIN - sizeof(struct wf_note) };

static void *try_or_fault(struct wf_rank *rank, size_t header, size_t size)
{
    void *memory = size < PTRDIFF_MAX / 2 ? wf_try(&rank->memory, header + size) : NULL;
    if (!memory)
        wf_fault(rank, WEFT_ERROR_MEMORY,
                 "out of memory: rank %d could not get %zu bytes for an object's state", rank->index, size);
    return memory;
}

static struct wf_note *add_note(struct wf_rank *rank, struct wf_record *record, enum wf_note_kind kind,
                                void *address, size_t size)
{
    struct wf_note *note = try_or_fault(rank, sizeof *note, size);
    if (note) {
        *note = (struct wf_note){record->notes, address, size, kind, 0};
        record->notes = note;
    }
    return note;
}

bool wf_note(struct wf_rank *rank, struct wf_record *record, enum wf_note_kind kind, void *address,
             size_t size)
{
    struct wf_note *note = add_note(rank, record, kind, address, size);
    if (note && size)
        memcpy(note->bytes, address, size);
    return note;
}

static void note_small_write(struct wf_rank *rank, struct wf_record *record, struct small_write write)
{
    struct wf_note *note = record->notes;
    if (!note || note->kind != WF_WROTE_SEVERAL || note->used + write.size + sizeof write > SEVERAL_WRITES)
        note = add_note(rank, record, WF_WROTE_SEVERAL, NULL, SEVERAL_WRITES);
    if (!note)
        return;
    char *to = note->bytes + note->used;
    if (write.size == sizeof(uint64_t)) /* the usual size, worth sparing a call */
        memcpy(to, write.address, sizeof(uint64_t));
    else
        memcpy(to, write.address, write.size);
    memcpy(to + write.size, &write, sizeof write);
    note->used += (uint32_t)(write.size + sizeof write);
}

static void undo_small_writes(const struct wf_note *note)
{
    struct small_write write;
    for (size_t end = note->used; end; end -= sizeof write + write.size) {
        memcpy(&write, note->bytes + end - sizeof write, sizeof write);
        memcpy(write.address, note->bytes + end - sizeof write - write.size, write.size);
    }
}

static void link_block(weft_object *object, struct wf_block *block)
{
    block->next = object->blocks;
    block->link = &object->blocks;
    if (block->next)
        block->next->link = &block->next;
    object->blocks = block;
}

static void unlink_block(struct wf_block *block)
{
    *block->link = block->next;
    if (block->next)
        block->next->link = block->link;
}

static void free_block(struct wf_rank *rank, struct wf_block *block)
{
    wf_give(&rank->memory, block, sizeof *block + block->size);
}

static void undo_allocation(struct wf_rank *rank, struct wf_block *block, bool rehearsal)
{
    unlink_block(block);
    if (!rehearsal) {
        free_block(rank, block);
        return;
    }
    block->next = rank->rehearsed;
    rank->rehearsed = block;
}

static void discard_hidden(struct wf_rank *rank, const struct wf_group *group, void *snapshot)
{
    group->type.discard(group->context, snapshot);
    rank->memory.given += wf_hidden_size(&group->type);
}

void wf_notes_undo(struct wf_rank *rank, weft_object *object, struct wf_record *record)
{
    const struct wf_group *group = object->group;
    for (struct wf_note *note = record->notes, *next; note; note = next) {
        next = note->next;
        switch (note->kind) {
        case WF_WROTE:
            memcpy(note->address, note->bytes, note->size);
            break;
        case WF_WROTE_SEVERAL:
            undo_small_writes(note);
            break;
        case WF_ALLOCATED:
            undo_allocation(rank, note->address, !record->events);
            break;
        case WF_FREED:
            link_block(object, note->address);
            break;
        case WF_HIDDEN:
            group->type.restore(group->context, object->state, note->address);
            discard_hidden(rank, group, note->address);
            break;
        }
        wf_give(&rank->memory, note, sizeof *note + note->size);
    }
    record->notes = NULL;
}

void wf_notes_drop(struct wf_rank *rank, const weft_object *object, struct wf_record *record)
{
    for (struct wf_note *note = record->notes, *next; note; note = next) {
        next = note->next;
        if (note->kind == WF_FREED)
            free_block(rank, note->address);
        else if (note->kind == WF_HIDDEN)
            discard_hidden(rank, object->group, note->address);
        wf_give(&rank->memory, note, sizeof *note + note->size);
    }
    record->notes = NULL;
}

void *weft_alloc(weft_object *self, size_t size)
{
    struct wf_rank *rank = self->rank;
    /* An absurd size may come of a state that will be rolled back, so its refusal has to roll back too. */
    double limit = rank->options->memory_mb > 0 ? rank->options->memory_mb * 0x1p20 : largest_block;
    if ((double)size > limit) {
        weft_fail(self, "%zu bytes of state do not fit in the memory limit of %g MB", size, limit * 0x1p-20);
        return NULL;
    }
    /* Checking mode compares states byte by byte, so its second run must get the first run's addresses. */
    struct wf_block *block = rank->rehearsed;
    if (block && block->size == size)
        rank->rehearsed = block->next;
    else
        block = try_or_fault(rank, sizeof *block, size);
    if (!block)
        return NULL;
    block->size = size;
    if (rank->options->check)
        memset(block->data, 0, size);
    link_block(self, block);
    if (rank->call.record)
        wf_note(rank, rank->call.record, WF_ALLOCATED, block, 0);
    return block->data;
}

void weft_free(weft_object *self, void *memory)
{
    if (!memory)
        return;
    struct wf_block *block = (struct wf_block *)((char *)memory - offsetof(struct wf_block, data));
    unlink_block(block);
    if (self->rank->call.record)
        wf_note(self->rank, self->rank->call.record, WF_FREED, block, 0);
    else
        free_block(self->rank, block);
}

bool weft_logs_writes(const weft_object *self)
{
    const struct wf_record *record = self->rank->call.record;
    return record && record->kind == WF_UNDO_LOG;
}

void weft_will_write(weft_object *self, const void *memory, size_t size)
{
    if (!weft_logs_writes(self) || !size)
        return;
    if (size <= SMALL_WRITE)
        note_small_write(self->rank, self->rank->call.record, (struct small_write){(void *)memory, size});
    else
        wf_note(self->rank, self->rank->call.record, WF_WROTE, (void *)memory, size);
}
