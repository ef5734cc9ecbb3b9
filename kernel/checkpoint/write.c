/* Each process packs its objects and events, and process 0 streams them into a new file, which replaces
 * the old one only when it is whole and on disk. */
#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "checkpoint/format.h"

enum { CHUNK = 1 << 20 };

struct weft_writer {
    XXH3_state_t checksum;
    weft_sim *sim;
    const char *path;
    const void *note;
    size_t note_size;
    struct wf_bytes chunk;
    uint64_t length;
    int file, error; /* the first errno */
    bool out_of_memory;
};

uint64_t wf_checkpoint_identity(const weft_sim *sim)
{
    uint64_t hash = sim->identity;
    for (size_t g = 0; g < sim->model.groups.count; g++) {
        const struct wf_group *group = &sim->model.groups.items[g];
        uint64_t name = XXH3_64bits(group->type.name, strlen(group->type.name));
        /* Object by object, so that how they were grouped does not matter. */
        for (weft_id i = 0; i < group->count; i++)
            hash = XXH3_64bits_withSeed(&name, sizeof name, hash);
    }
    return hash;
}

/* Called from a model's pack, so it must not jump out. */
void weft_write(weft_writer *writer, const void *data, size_t size)
{
    struct wf_bytes *chunk = &writer->chunk;
    if (size > chunk->capacity - chunk->count) {
        size_t capacity = 2 * chunk->capacity + size;
        char *items = weft_reserve(writer->sim, chunk->items, capacity);
        if (!items) {
            writer->out_of_memory = true;
            return;
        }
        *chunk = (struct wf_bytes){items, chunk->count, capacity};
    }
    if (size)
        memcpy(chunk->items + chunk->count, data, size);
    chunk->count += size;
}

static void pad(weft_writer *writer)
{
    static const char zeros[WF_CHECKPOINT_ALIGNMENT];
    weft_write(writer, zeros, wf_checkpoint_padded(writer->chunk.count) - writer->chunk.count);
}

static void store(weft_writer *writer, const char *data, size_t size)
{
    XXH3_64bits_update(&writer->checksum, data, size);
    writer->length += size;
    while (size && !writer->error) {
        ssize_t written = write(writer->file, data, size);
        if (written < 0) {
            writer->error = errno == EINTR ? 0 : errno;
            continue;
        }
        data += written;
        size -= (size_t)written;
    }
}

static void flush(weft_writer *writer, size_t at_least)
{
    if (writer->chunk.count < at_least)
        return;
    if (writer->sim->process)
        wf_send_and_wait(writer->sim, 0, writer->chunk.items, writer->chunk.count);
    else
        store(writer, writer->chunk.items, writer->chunk.count);
    writer->chunk.count = 0;
}

static weft_status pack_object(weft_writer *writer, const weft_object *object)
{
    const struct wf_group *group = object->group;
    if (!group->type.pack && (object->blocks || group->type.save))
        return weft_raise(writer->sim, WEFT_ERROR_USAGE,
                          "cannot checkpoint %s %u: its state holds pointers, and its type has no pack",
                          group->type.name, object->id);
    struct wf_checkpoint_entry entry = {WF_ENTRY_OBJECT, object->id, 0, object->core.sequence,
                                        .core = {object->core.draws, object->core.digest, 0}};
    size_t start = writer->chunk.count;
    weft_write(writer, &entry, sizeof entry);
    if (group->type.pack)
        group->type.pack(group->context, object->id, object->state, writer);
    else
        weft_write(writer, object->state, group->type.state_size);
    if (writer->out_of_memory)
        return WEFT_ERROR_MEMORY;
    entry.size = writer->chunk.count - start - sizeof entry;
    memcpy(writer->chunk.items + start, &entry, sizeof entry);
    pad(writer);
    flush(writer, CHUNK);
    return WEFT_OK;
}

static weft_status pack_rank(weft_writer *writer, struct wf_rank *rank)
{
    for (size_t i = 0; i < rank->residents.objects.count; i++) {
        weft_status status = pack_object(writer, rank->residents.objects.items[i]);
        if (status)
            return status;
    }
    wf_input_sweep(&rank->input);
    for (size_t i = 0; i < rank->input.calendar.far.count; i++) {
        const struct wf_event *event = rank->input.calendar.far.items[i].event;
        struct wf_checkpoint_entry entry = {WF_ENTRY_EVENT, event->receiver, event->size, event->sequence,
                                            .event = {event->time, event->step, event->sender, 0}};
        weft_write(writer, &entry, sizeof entry);
        weft_write(writer, event->data, event->size);
        pad(writer);
        flush(writer, CHUNK);
    }
    return writer->out_of_memory ? WEFT_ERROR_MEMORY : WEFT_OK;
}

static weft_status stream(weft_sim *sim, void *argument)
{
    weft_writer *writer = argument;
    if (!sim->process) {
        struct wf_checkpoint_header header = {"",
                                              WF_CHECKPOINT_VERSION,
                                              wf_checkpoint_identity(sim),
                                              sim->options.seed,
                                              sim->model.object_count,
                                              sim->injections,
                                              weft_granted(sim),
                                              writer->note_size};
        memcpy(header.magic, WF_CHECKPOINT_MAGIC, sizeof header.magic);
        weft_write(writer, &header, sizeof header);
        weft_write(writer, writer->note, writer->note_size);
        pad(writer);
    }
    weft_status status = WEFT_OK;
    for (size_t i = 0; i < sim->ranks.count && !status; i++)
        status = pack_rank(writer, sim->ranks.items[i]);
    flush(writer, 1);
    if (sim->process) {
        flush(writer, 0); /* an empty chunk ends a process's part */
        return status;
    }
    for (int other = 1; other < sim->processes; other++)
        for (struct wf_packet packet; (packet = wf_wait_for(sim, other)).size;)
            store(writer, packet.data, packet.size);
    struct wf_checkpoint_trailer trailer = {writer->length, XXH3_64bits_digest(&writer->checksum)};
    store(writer, (const char *)&trailer, sizeof trailer);
    return status;
}

/* Makes the rename itself survive a power cut. */
static void sync_folder(char *path)
{
    int folder = open(dirname(path), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (folder >= 0) {
        fsync(folder);
        close(folder);
    }
}

static weft_status publish(weft_writer *writer, char *partial, weft_status status)
{
    if (writer->file >= 0) {
        if (!writer->error && fsync(writer->file))
            writer->error = errno;
        if (close(writer->file) && !writer->error)
            writer->error = errno;
        if (!writer->error && !status && rename(partial, writer->path))
            writer->error = errno;
        if (writer->error || status)
            unlink(partial);
        else
            sync_folder(partial);
    }
    if (status || !writer->error)
        return status;
    return weft_raise(writer->sim, WEFT_ERROR_IO, "cannot write the checkpoint %s: %s", writer->path,
                      strerror(writer->error));
}

weft_status weft_checkpoint(weft_sim *sim, const char *path, const void *note, size_t size)
{
    weft_status status = wf_sim_settle(sim);
    if (status)
        return status;
    /* What init emits is released by the first grant, and is in no object's state. */
    if (weft_granted(sim) < 0)
        return weft_raise(sim, WEFT_ERROR_USAGE, "there is nothing to checkpoint before the first grant");
    if (sim->ranks.items[0]->leg.granted.step != WF_STEP_END)
        return weft_raise(sim, WEFT_ERROR_USAGE, "a checkpoint cannot be taken between the steps of a time");
    weft_writer writer = {.sim = sim, .path = path, .note = note, .note_size = size, .file = -1};
    char partial[PATH_MAX + 16];
    XXH3_64bits_reset(&writer.checksum);
    snprintf(partial, sizeof partial, "%s.partial", path);
    if (!sim->process) {
        writer.file = open(partial, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666);
        writer.error = writer.file < 0 ? errno : 0;
    }
    status = weft_agree(sim, wf_collective(sim, stream, &writer));
    weft_reserve(sim, writer.chunk.items, 0);
    return weft_agree(sim, publish(&writer, partial, status));
}
