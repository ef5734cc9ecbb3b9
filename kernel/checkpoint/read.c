/* Every process maps the whole file, checks it, and takes its own objects and events from it. */
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "checkpoint/format.h"
#include "rank/leg.h"

struct reader {
    const char *path, *data;
    size_t size;
    const struct wf_checkpoint_header *header;
};

static weft_status refuse(weft_sim *sim, const struct reader *reader, const char *why)
{
    return weft_raise(sim, WEFT_ERROR_USAGE, "the checkpoint %s %s", reader->path, why);
}

static weft_status verify(weft_sim *sim, struct reader *reader)
{
    const struct wf_checkpoint_header *header = (const struct wf_checkpoint_header *)reader->data;
    struct wf_checkpoint_trailer trailer;
    size_t magic = reader->size < sizeof header->magic ? reader->size : sizeof header->magic;
    if (memcmp(reader->data, WF_CHECKPOINT_MAGIC, magic) != 0)
        return refuse(sim, reader, "is not a Weft checkpoint, or its start is corrupted");
    if (reader->size < sizeof *header + sizeof trailer)
        return refuse(sim, reader, "is truncated");
    if (header->version < 1 || header->version > WF_CHECKPOINT_VERSION)
        return weft_raise(sim, WEFT_ERROR_USAGE,
                          "the checkpoint %s has format version %" PRIu64
                          ": it is from a later Weft, or corrupted",
                          reader->path, header->version);
    size_t length = reader->size - sizeof trailer;
    memcpy(&trailer, reader->data + length, sizeof trailer);
    if (trailer.length != length || length % WF_ENTRY_ALIGNMENT)
        return refuse(sim, reader, "is truncated, or its end is corrupted");
    if (trailer.checksum != XXH3_64bits(reader->data, length))
        return refuse(sim, reader, "is corrupted: its checksum does not match");
    if (header->note_size > length - sizeof *header || !(header->granted >= 0))
        return refuse(sim, reader, "is corrupted: its header is impossible");
    reader->header = header;
    return WEFT_OK;
}

static weft_status open_reader(weft_sim *sim, struct reader *reader)
{
    struct stat about;
    int file = open(reader->path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    if (file < 0)
        return weft_raise(sim, WEFT_ERROR_USAGE, "cannot read the checkpoint %s: %s", reader->path,
                          strerror(errno));
    bool regular = !fstat(file, &about) && S_ISREG(about.st_mode);
    reader->size = regular ? (size_t)about.st_size : 0;
    void *data = reader->size ? mmap(NULL, reader->size, PROT_READ, MAP_PRIVATE, file, 0) : MAP_FAILED;
    close(file);
    if (data == MAP_FAILED)
        return refuse(sim, reader,
                      !regular       ? "is not a file"
                      : reader->size ? "cannot be mapped"
                                     : "is truncated: it is empty");
    reader->data = data;
    return verify(sim, reader);
}

static void close_reader(struct reader *reader)
{
    if (reader->data)
        munmap((void *)reader->data, reader->size);
}

weft_status weft_read_note(weft_sim *sim, const char *path, const void **note, size_t *size)
{
    struct reader reader = {.path = path};
    weft_status status = open_reader(sim, &reader);
    if (reader.header) {
        *size = reader.header->note_size;
        void *copy = weft_reserve(sim, NULL, *size + 1);
        if (copy)
            memcpy(copy, reader.header + 1, *size);
        *note = copy;
        status = copy ? WEFT_OK : WEFT_ERROR_MEMORY;
    }
    close_reader(&reader);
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
    if (entry->kind == WF_ENTRY_STOP && entry->event.time >= reader->header->granted) {
        for (size_t i = 0; i < sim->ranks.count; i++)
            wf_release_stop_at(&sim->ranks.items[i]->release, entry->event.time);
        sim->controls.stopped = entry->event.time == reader->header->granted;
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
                 reader->path, function);
    return true;
}

static weft_status load(weft_sim *sim, void *argument)
{
    const struct reader *reader = argument;
    const struct wf_checkpoint_header *header = reader->header;
    size_t at = wf_packed_padded(sizeof *header + header->note_size), objects = 0;
    size_t end = reader->size - sizeof(struct wf_checkpoint_trailer);
    bool *seen = wf_resize(&sim->memory, NULL, sim->model.object_count + 1);
    struct wf_stamp next = WF_NEVER;
    for (size_t i = 0; i < sim->ranks.count; i++)
        wf_leg_reset(sim->ranks.items[i], wf_end_of(header->granted));
    while (at < end) {
        const struct wf_packed *entry = (const struct wf_packed *)(reader->data + at);
        if (end - at < sizeof *entry || entry->size > end - at - sizeof *entry)
            break;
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
    if (at != end || objects != sim->model.object_count)
        return refuse(sim, reader, "is corrupted, or holds state that this model cannot read");
    return WEFT_OK;
}

static weft_status match_model(weft_sim *sim, const struct reader *reader)
{
    const struct wf_checkpoint_header *header = reader->header;
    if (header->identity != wf_checkpoint_identity(sim) || header->objects != sim->model.object_count)
        return refuse(sim, reader, "was made from a different model");
    if (header->seed != sim->options.seed)
        return weft_raise(sim, WEFT_ERROR_USAGE,
                          "the checkpoint %s was made with seed %" PRIu64 ", not %" PRIu64, reader->path,
                          header->seed, sim->options.seed);
    return WEFT_OK;
}

weft_status weft_resume(weft_sim *sim, const char *path)
{
    struct reader reader = {.path = path};
    weft_status status = open_reader(sim, &reader);
    status = weft_agree(sim, reader.header ? match_model(sim, &reader) : status);
    if (!status)
        status = wf_sim_build(sim);
    if (!status) {
        status = weft_agree(sim, wf_collective(sim, load, &reader));
        if (status)
            wf_sim_fail(sim, status, sim->error);
    }
    close_reader(&reader);
    sim->started_at = wf_wall_seconds();
    return status;
}
