/* The undo log, and the rollback-aware allocator that is built on it. */
#include <string.h>

#include "object/ration.h"
#include "state/undo_log.h"

static const double largest_block = 0x1p40;

/* In a WF_WROTE_SEVERAL entry this follows the bytes that it describes, as undoing goes backwards. */
struct small_write {
    void *address;
    size_t size;
};

enum { ITEM_SIZE = sizeof(double) + sizeof(uint32_t), BYTE_ITEM_SIZE = 1 + sizeof(uint32_t) };
enum { SMALL_WRITE = 64, SEVERAL_WRITES = 4 * (size_t)WF_GRAIN - sizeof(struct wf_undo) };

static void *try_to_take(struct wf_call *call, size_t header, size_t size)
{
    return wf_ration_take_block(call, header, size, "an object's state");
}

/* Until its bytes are copied the entry undoes nothing, in case a speculative handler gave a bad address. */
static struct wf_undo *add_entry(struct wf_call *call, struct wf_record *record, enum wf_undo_kind kind,
                                 void *address, size_t size)
{
    struct wf_undo *entry = try_to_take(call, sizeof *entry, size);
    if (!entry) {
        /* What cannot be logged must not be done, so the handler stops here, unless it can be told. */
        if (call->starved && call->object && kind != WF_ALLOCATED)
            wf_call_abandon(call, 0);
        return NULL;
    }
    *entry = (struct wf_undo){record->undo_log, {address}, size, WF_WROTE_SEVERAL, 0};
    record->undo_log = entry;
    atomic_signal_fence(memory_order_seq_cst);
    if (kind == WF_WROTE)
        memcpy(entry->bytes, address, size);
    atomic_signal_fence(memory_order_seq_cst);
    entry->kind = kind;
    return entry;
}

bool wf_undo_log_add(struct wf_call *call, struct wf_record *record, enum wf_undo_kind kind, void *address,
                     size_t size)
{
    return add_entry(call, record, kind, address, size);
}

static void log_small_write(struct wf_call *call, struct wf_record *record, struct small_write write)
{
    struct wf_undo *entry = record->undo_log;
    if (!entry || entry->kind != WF_WROTE_SEVERAL || entry->used + write.size + sizeof write > SEVERAL_WRITES)
        entry = add_entry(call, record, WF_WROTE_SEVERAL, NULL, SEVERAL_WRITES);
    if (!entry)
        return;
    char *to = entry->bytes + entry->used;
    if (write.size == sizeof(uint64_t)) /* the usual size, worth sparing a call */
        memcpy(to, write.address, sizeof(uint64_t));
    else
        memcpy(to, write.address, write.size);
    memcpy(to + write.size, &write, sizeof write);
    entry->used += (uint32_t)(write.size + sizeof write);
}

static void undo_small_writes(const struct wf_undo *entry)
{
    struct small_write write;
    for (size_t end = entry->used; end; end -= sizeof write + write.size) {
        memcpy(&write, entry->bytes + end - sizeof write, sizeof write);
        memcpy(write.address, entry->bytes + end - sizeof write - write.size, write.size);
    }
}

static void undo_items(const struct wf_undo *entry)
{
    size_t count = entry->size / ITEM_SIZE;
    const double *numbers = (const double *)entry->bytes;
    const uint32_t *indices = (const uint32_t *)(numbers + count);
    for (size_t i = 0; i < count; i++)
        ((double *)entry->address)[indices[i]] = numbers[i];
}

static void undo_bytes(const struct wf_undo *entry)
{
    size_t count = entry->size / BYTE_ITEM_SIZE;
    const uint32_t *indices = (const uint32_t *)entry->bytes;
    const char *bytes = (const char *)(indices + count);
    for (size_t i = 0; i < count; i++)
        ((char *)entry->address)[indices[i]] = bytes[i];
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

static void free_block(struct wf_call *call, struct wf_block *block)
{
    wf_give(&call->node->memory, block, sizeof *block + block->size);
}

void wf_blocks_free(weft_object *object)
{
    for (struct wf_block *block = object->blocks, *next; block; block = next) {
        next = block->next;
        free_block(object->call, block);
    }
    object->blocks = NULL;
}

static void undo_allocation(struct wf_call *call, struct wf_block *block, bool rehearsal)
{
    unlink_block(block);
    if (!rehearsal) {
        free_block(call, block);
        return;
    }
    block->next = call->rehearsed;
    call->rehearsed = block;
}

static void discard_hidden(struct wf_call *call, const struct wf_group *group, void *snapshot)
{
    group->type.discard(group->context, snapshot);
    call->node->memory.given += wf_hidden_size(&group->type);
}

void wf_undo_log_apply(struct wf_call *call, weft_object *object, struct wf_record *record)
{
    const struct wf_group *group = object->group;
    for (struct wf_undo *entry = record->undo_log, *next; entry; entry = next) {
        next = entry->next;
        switch (entry->kind) {
        case WF_WROTE:
            memcpy(entry->address, entry->bytes, entry->size);
            break;
        case WF_WROTE_SEVERAL:
            undo_small_writes(entry);
            break;
        case WF_WROTE_ITEMS:
            undo_items(entry);
            break;
        case WF_WROTE_BYTES:
            undo_bytes(entry);
            break;
        case WF_NOTE:
            break;
        case WF_REVERSE:
            entry->undo(object->state, entry->bytes);
            break;
        case WF_ALLOCATED:
            undo_allocation(call, entry->address, !record->input);
            break;
        case WF_FREED:
            link_block(object, entry->address);
            break;
        case WF_HIDDEN:
            group->type.restore(group->context, object->state, entry->address);
            discard_hidden(call, group, entry->address);
            break;
        }
        wf_give(&call->node->memory, entry, sizeof *entry + entry->size);
    }
    record->undo_log = NULL;
}

void wf_undo_log_drop(struct wf_call *call, const weft_object *object, struct wf_record *record)
{
    for (struct wf_undo *entry = record->undo_log, *next; entry; entry = next) {
        next = entry->next;
        if (entry->kind == WF_FREED)
            free_block(call, entry->address);
        else if (entry->kind == WF_HIDDEN)
            discard_hidden(call, object->group, entry->address);
        wf_give(&call->node->memory, entry, sizeof *entry + entry->size);
    }
    record->undo_log = NULL;
}

static void paint_unwritten(struct wf_block *block)
{
    static const uint32_t paint = WEFT_UNWRITTEN;
    for (size_t at = 0; at < block->size; at++)
        block->data[at] = ((const char *)&paint)[at % sizeof paint];
}

void *weft_alloc(weft_object *self, size_t size)
{
    WF_UNINTERRUPTED(call, self);
    /* An absurd size may come of a state that will be rolled back, so its refusal has to roll back too. */
    double limit =
        call->node->options->memory_mb > 0 ? call->node->options->memory_mb * 0x1p20 : largest_block;
    if ((double)size > limit) {
        weft_fail(self, "%zu bytes of state do not fit in the memory limit of %g MB", size, limit * 0x1p-20);
        return NULL;
    }
    /* Checking mode compares states byte by byte, so its second run must get the first run's addresses. */
    struct wf_block *block = call->rehearsed;
    if (block && block->size == size)
        call->rehearsed = block->next;
    else
        block = try_to_take(call, sizeof *block, size);
    if (!block)
        return NULL;
    block->size = size;
    if (call->node->options->check)
        paint_unwritten(block);
    if (call->record && !wf_undo_log_add(call, call->record, WF_ALLOCATED, block, 0)) {
        free_block(call, block);
        return NULL;
    }
    link_block(self, block);
    return block->data;
}

void weft_free(weft_object *self, void *memory)
{
    if (!memory)
        return;
    struct wf_block *block = (struct wf_block *)((char *)memory - offsetof(struct wf_block, data));
    WF_UNINTERRUPTED(call, self);
    /* Read first, so that a wild pointer crashes before it is in the log. */
    if (*block->link != block) {
        weft_fail(self, "weft_free was given memory that is not from weft_alloc, or is already free");
        return;
    }
    if (call->record)
        wf_undo_log_add(call, call->record, WF_FREED, block, 0);
    unlink_block(block);
    if (!call->record)
        free_block(call, block);
}

bool weft_logs_writes(const weft_object *self)
{
    const struct wf_record *record = self->call->record;
    return record && record->kind == WF_UNDO_LOG;
}

void weft_will_write(weft_object *self, const void *memory, size_t size)
{
    if (!weft_logs_writes(self) || !size)
        return;
    WF_UNINTERRUPTED(call, self);
    if (size <= SMALL_WRITE)
        log_small_write(call, call->record, (struct small_write){(void *)memory, size});
    else
        wf_undo_log_add(call, call->record, WF_WROTE, (void *)memory, size);
}

/* It undoes nothing until it is filled in, and given its kind by this one's caller. */
static struct wf_undo *add_items(struct wf_call *call, const void *array, size_t count, size_t item_size)
{
    size_t size = count < SIZE_MAX / item_size ? count * item_size : SIZE_MAX;
    return add_entry(call, call->record, WF_WROTE_SEVERAL, (void *)array, size);
}

void weft_will_write_items(weft_object *self, const double *array, const uint32_t *indices, size_t stride,
                           size_t count)
{
    if (!weft_logs_writes(self) || !count)
        return;
    WF_UNINTERRUPTED(call, self);
    struct wf_undo *entry = add_items(call, array, count, ITEM_SIZE);
    if (!entry)
        return;
    double *numbers = (double *)entry->bytes;
    uint32_t *kept = (uint32_t *)(numbers + count);
    if (stride == sizeof *kept)
        memcpy(kept, indices, count * sizeof *kept);
    else
        for (size_t i = 0; i < count; i++)
            kept[i] = *(const uint32_t *)((const char *)indices + i * stride);
#pragma GCC unroll 4
    for (size_t i = 0; i < count; i++)
        numbers[i] = array[*(const uint32_t *)((const char *)indices + i * stride)];
    atomic_signal_fence(memory_order_seq_cst);
    entry->kind = WF_WROTE_ITEMS;
}

void weft_will_write_bytes(weft_object *self, const void *array, const uint32_t *indices, size_t count)
{
    if (!weft_logs_writes(self) || !count)
        return;
    WF_UNINTERRUPTED(call, self);
    struct wf_undo *entry = add_items(call, array, count, BYTE_ITEM_SIZE);
    if (!entry)
        return;
    char *bytes = mempcpy(entry->bytes, indices, count * sizeof *indices);
#pragma GCC unroll 4
    for (size_t i = 0; i < count; i++)
        bytes[i] = ((const char *)array)[indices[i]];
    atomic_signal_fence(memory_order_seq_cst);
    entry->kind = WF_WROTE_BYTES;
}

void *weft_undo_note(weft_object *self, size_t size)
{
    if (!weft_logs_writes(self))
        return NULL;
    WF_UNINTERRUPTED(call, self);
    struct wf_undo *entry = add_entry(call, call->record, WF_NOTE, NULL, size);
    return entry ? entry->bytes : NULL;
}

void weft_undo_with(weft_object *self, weft_undo_fn *undo)
{
    if (!weft_logs_writes(self))
        return;
    struct wf_undo *entry = self->call->record->undo_log;
    if (!entry || entry->kind != WF_NOTE || !undo) {
        weft_fail(self, "weft_undo_with needs a function, and must come straight after weft_undo_note");
        return;
    }
    entry->undo = undo;
    atomic_signal_fence(memory_order_seq_cst);
    entry->kind = WF_REVERSE;
}
