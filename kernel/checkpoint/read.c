/* Every process checks the whole file, and then takes its own objects and events from it. */
#include <inttypes.h>
#include <string.h>

#include "checkpoint/format.h"
#include "checkpoint/window.h"
#include "rank/leg.h"

struct reader {
    struct wf_window window;
    struct wf_checkpoint_header header;
    size_t length; /* up to the trailer */
};

static weft_status refuse(weft_sim *sim, const struct reader *reader, const char *why)
{
    return weft_raise(sim, WEFT_ERROR_USAGE, "the checkpoint %s %s", reader->window.path, why);
}

static weft_status verify_checksum(weft_sim *sim, struct reader *reader, uint64_t expected)
{
    XXH3_state_t checksum;
    XXH3_64bits_reset(&checksum);
    for (size_t at = 0; at < reader->length; at += WF_WINDOW_SIZE) {
        size_t size = reader->length - at < WF_WINDOW_SIZE ? reader->length - at : WF_WINDOW_SIZE;
        const void *part = wf_window_at(&reader->window, at, size);
        if (!part)
            return reader->window.failure;
        XXH3_64bits_update(&checksum, part, size);
    }
    if (XXH3_64bits_digest(&checksum) != expected)
        return refuse(sim, reader, "is corrupted: its checksum does not match");
    return WEFT_OK;
}

static weft_status verify(weft_sim *sim, struct reader *reader)
{
    struct wf_window *window = &reader->window;
    struct wf_checkpoint_header *header = &reader->header;
    struct wf_checkpoint_trailer trailer;
    size_t head = window->size < sizeof *header ? window->size : sizeof *header;
    if (!head)
        return refuse(sim, reader, "is truncated: it is empty");
    if (!wf_window_copy(window, header, 0, head))
        return window->failure;
    if (memcmp(header->magic, WF_CHECKPOINT_MAGIC,
               head < sizeof header->magic ? head : sizeof header->magic) != 0)
        return refuse(sim, reader, "is not a Weft checkpoint, or its start is corrupted");
    if (window->size < sizeof *header + sizeof trailer)
        return refuse(sim, reader, "is truncated");
    if (header->version < 1 || header->version > WF_CHECKPOINT_VERSION)
        return weft_raise(sim, WEFT_ERROR_USAGE,
                          "the checkpoint %s has format version %" PRIu64
                          ": it is from a later Weft, or corrupted",
                          window->path, header->version);
    reader->length = window->size - sizeof trailer;
    if (!wf_window_copy(window, &trailer, reader->length, sizeof trailer))
        return window->failure;
    if (trailer.length != reader->length || reader->length % WF_ENTRY_ALIGNMENT)
        return refuse(sim, reader, "is truncated, or its end is corrupted");
    weft_status status = verify_checksum(sim, reader, trailer.checksum);
    if (!status && (header->note_size > reader->length - sizeof *header || !(header->granted >= 0)))
        return refuse(sim, reader, "is corrupted: its header is impossible");
    return status;
}

/* Close its window whatever this returns. */
static weft_status open_reader(weft_sim *sim, struct reader *reader, const char *path)
{
    weft_status status = wf_window_open(&reader->window, sim, path);
    return status ? status : verify(sim, reader);
}

static weft_status copy_note(weft_sim *sim, struct reader *reader, const void **note, size_t *size)
{
    *size = reader->header.note_size;
    void *copy = weft_reserve(sim, NULL, *size + 1);
    *note = copy;
    if (!copy)
        return WEFT_ERROR_MEMORY;
    return wf_window_copy(&reader->window, copy, sizeof reader->header, *size) ? WEFT_OK
                                                                               : reader->window.failure;
}

weft_status weft_read_note(weft_sim *sim, const char *path, const void **note, size_t *size)
{
    struct reader reader = {0};
    weft_status status = open_reader(sim, &reader, path);
    if (!status)
        status = copy_note(sim, &reader, note, size);
    wf_window_close(&reader.window);
    return status;
}

/* A checkpoint is taken at the end of a time, so its events are all later. */
static bool is_pending(const struct wf_packed *entry, const struct wf_checkpoint_header *header)
{
    return (entry->kind == WF_ENTRY_EVENT || entry->kind == WF_ENTRY_TIMER) &&
           entry->event.time > header->granted && isfinite(entry->event.time) &&
           entry->event.step != WF_STEP_END && entry->size <= WF_LARGEST_PAYLOAD &&
           (entry->event.sender < header->objects || entry->event.sender == WEFT_HOST);
}

/* Takes an entry about the run as a whole. False if it is not one. */
static bool load_fact(weft_sim *sim, const struct reader *reader, const struct wf_packed *entry)
{
    if (entry->kind == WF_ENTRY_STOP && entry->event.time >= reader->header.granted) {
        for (size_t i = 0; i < sim->ranks.count; i++)
            wf_release_stop_at(&sim->ranks.items[i]->release, entry->event.time);
        sim->controls.stopped = entry->event.time == reader->header.granted;
        return true;
    }
    if (entry->kind != WF_ENTRY_FINGERPRINT || entry->size != sizeof(struct wf_fingerprint))
        return false;
    struct wf_fingerprint here = wf_fingerprint_take();
    const char *function = wf_fingerprint_difference(&here, (const struct wf_fingerprint *)(entry + 1));
    if (function && !sim->process)
        weft_log(sim,
                 "warning: the checkpoint %s was made where %s() gives different results: with another C "
                 "library, or "
                 "a processor that differs in FMA. The result may not be that of an unbroken run",
                 reader->window.path, function);
    return true;
}

/* The entry at `at`, with its bytes unless they are another process's. NULL if it cannot be had. */
static const struct wf_packed *entry_at(const weft_sim *sim, struct reader *reader, size_t at)
{
    size_t left = reader->length - at;
    const struct wf_packed *entry =
        left < sizeof *entry ? NULL : wf_window_at(&reader->window, at, sizeof *entry);
    if (!entry || entry->size > left - sizeof *entry)
        return NULL;
    bool is_foreign = entry->kind != WF_ENTRY_FINGERPRINT && entry->object < sim->model.object_count &&
                      !sim->model.objects[entry->object];
    return is_foreign ? entry : wf_window_at(&reader->window, at, sizeof *entry + entry->size);
}

static weft_status load(weft_sim *sim, void *argument)
{
    struct reader *reader = argument;
    const struct wf_checkpoint_header *header = &reader->header;
    size_t at = wf_packed_padded(sizeof *header + header->note_size), objects = 0;
    bool *seen = wf_resize(&sim->memory, NULL, sim->model.object_count + 1);
    struct wf_stamp next = WF_NEVER;
    for (size_t i = 0; i < sim->ranks.count; i++)
        wf_leg_reset(sim->ranks.items[i], wf_end_of(header->granted));
    for (const struct wf_packed *entry; at < reader->length && (entry = entry_at(sim, reader, at));) {
        bool known = entry->object < sim->model.object_count;
        weft_object *object = known ? sim->model.objects[entry->object] : NULL;
        if (known && is_pending(entry, header)) {
            next = wf_earlier(next, (struct wf_stamp){entry->event.time, entry->event.step});
            if (object)
                wf_unpack_event(&wf_rank_with(sim, entry->object)->timers, object, entry);
        } else if (known && entry->kind == WF_ENTRY_OBJECT && !seen[entry->object] &&
                   (!object || wf_unpack_object(object, entry, sim->ranks.items[0]->gvt.now))) {
            seen[entry->object] = true;
            objects++;
        } else if (!load_fact(sim, reader, entry)) {
            break;
        }
        at += sizeof *entry + wf_packed_padded(entry->size);
    }
    wf_resize(&sim->memory, seen, 0);
    sim->injections = header->injections;
    sim->ranks.items[0]->leg.next = next;
    if (reader->window.failure)
        return reader->window.failure;
    if (at != reader->length || objects != sim->model.object_count)
        return refuse(sim, reader, "is corrupted, or holds state that this model cannot read");
    return WEFT_OK;
}

static weft_status match_model(weft_sim *sim, const struct reader *reader)
{
    const struct wf_checkpoint_header *header = &reader->header;
    if (header->identity != wf_checkpoint_identity(sim) || header->objects != sim->model.object_count)
        return refuse(sim, reader, "was made from a different model");
    if (header->seed != sim->options.seed)
        return weft_raise(sim, WEFT_ERROR_USAGE,
                          "the checkpoint %s was made with seed %" PRIu64 ", not %" PRIu64,
                          reader->window.path, header->seed, sim->options.seed);
    return WEFT_OK;
}

weft_status weft_resume(weft_sim *sim, const char *path)
{
    struct reader reader = {0};
    weft_status status = open_reader(sim, &reader, path);
    status = weft_agree(sim, status ? status : match_model(sim, &reader));
    if (!status)
        status = wf_sim_build(sim);
    if (!status) {
        status = weft_agree(sim, wf_collective(sim, load, &reader));
        if (status)
            wf_sim_fail(sim, status, sim->error);
    }
    wf_window_close(&reader.window);
    sim->started_at = wf_wall_seconds();
    return status;
}
