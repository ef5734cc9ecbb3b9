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

struct checkpoint {
    XXH3_state_t checksum;
    weft_sim *sim;
    const char *path;
    const void *note;
    size_t note_size;
    weft_writer chunk;
    uint64_t length;
    int file, error; /* the first errno */
};

uint64_t wf_checkpoint_identity(const weft_sim *sim)
{
    uint64_t hash = sim->identity;
    for (size_t g = 0; g < sim->model.runs.count; g++) {
        const struct wf_run *run = &sim->model.runs.items[g];
        uint64_t name = XXH3_64bits(run->group->type.name, strlen(run->group->type.name));
        /* Object by object, so that how they were grouped does not matter. */
        for (weft_id i = 0; i < run->count; i++)
            hash = XXH3_64bits_withSeed(&name, sizeof name, hash);
    }
    return hash;
}

static void store(struct checkpoint *checkpoint, const char *data, size_t size)
{
    XXH3_64bits_update(&checkpoint->checksum, data, size);
    checkpoint->length += size;
    while (size && !checkpoint->error) {
        ssize_t written = write(checkpoint->file, data, size);
        if (written < 0) {
            checkpoint->error = errno == EINTR ? 0 : errno;
            continue;
        }
        data += written;
        size -= (size_t)written;
    }
}

static void flush(struct checkpoint *checkpoint, size_t at_least)
{
    if (checkpoint->chunk.bytes.count < at_least)
        return;
    if (checkpoint->sim->process)
        wf_send_and_wait(checkpoint->sim, 0, checkpoint->chunk.bytes.items, checkpoint->chunk.bytes.count);
    else
        store(checkpoint, checkpoint->chunk.bytes.items, checkpoint->chunk.bytes.count);
    checkpoint->chunk.bytes.count = 0;
}

static weft_status refuse_object(weft_sim *sim, weft_id object)
{
    char name[WF_MESSAGE_SIZE / 4];
    weft_describe(sim, object, name, sizeof name);
    return weft_raise(
        sim, WEFT_ERROR_USAGE,
        "cannot checkpoint %s: its state holds pointers or lies outside it, and its type has no pack", name);
}

weft_status weft_can_checkpoint(weft_sim *sim)
{
    for (size_t i = 0; i < sim->model.runs.count; i++)
        if (!wf_type_can_pack(&sim->model.runs.items[i].group->type))
            return refuse_object(sim, sim->model.runs.items[i].first);
    return WEFT_OK;
}

static weft_status pack_rank(struct checkpoint *checkpoint, struct wf_rank *rank)
{
    for (size_t i = 0; i < rank->residents.objects.count; i++) {
        const weft_object *object = rank->residents.objects.items[i];
        if (!wf_can_pack(object))
            return refuse_object(checkpoint->sim, object->id);
        wf_pack_object(&checkpoint->chunk, object);
        flush(checkpoint, CHUNK);
    }
    wf_input_sweep(&rank->input);
    for (size_t i = 0; i < rank->input.calendar.far.count; i++) {
        wf_pack_event(&checkpoint->chunk, rank->input.calendar.far.items[i].event);
        flush(checkpoint, CHUNK);
    }
    return checkpoint->chunk.out_of_memory ? weft_raise(checkpoint->sim, WEFT_ERROR_MEMORY, "out of memory")
                                           : WEFT_OK;
}

static void pack_facts(struct checkpoint *checkpoint)
{
    struct wf_fingerprint fingerprint = wf_fingerprint_take();
    double stop = checkpoint->sim->ranks.items[0]->release.committed_stop;
    weft_write(&checkpoint->chunk,
               &(struct wf_packed){.kind = WF_ENTRY_FINGERPRINT, .size = sizeof fingerprint},
               sizeof(struct wf_packed));
    weft_write(&checkpoint->chunk, &fingerprint, sizeof fingerprint);
    wf_writer_pad(&checkpoint->chunk);
    if (isfinite(stop))
        weft_write(&checkpoint->chunk, &(struct wf_packed){.kind = WF_ENTRY_STOP, .event.time = stop},
                   sizeof(struct wf_packed));
}

static weft_status stream(weft_sim *sim, void *argument)
{
    struct checkpoint *checkpoint = argument;
    if (!sim->process) {
        struct wf_checkpoint_header header = {"",
                                              WF_CHECKPOINT_VERSION,
                                              wf_checkpoint_identity(sim),
                                              sim->options.seed,
                                              sim->model.object_count,
                                              sim->injections,
                                              weft_granted(sim),
                                              checkpoint->note_size};
        memcpy(header.magic, WF_CHECKPOINT_MAGIC, sizeof header.magic);
        weft_write(&checkpoint->chunk, &header, sizeof header);
        weft_write(&checkpoint->chunk, checkpoint->note, checkpoint->note_size);
        wf_writer_pad(&checkpoint->chunk);
        pack_facts(checkpoint);
    }
    weft_status status = WEFT_OK;
    for (size_t i = 0; i < sim->ranks.count && !status; i++)
        status = pack_rank(checkpoint, sim->ranks.items[i]);
    flush(checkpoint, 1);
    if (sim->process) {
        flush(checkpoint, 0); /* an empty chunk ends a process's part */
        return status;
    }
    for (int other = 1; other < sim->processes; other++)
        for (struct wf_packet packet; (packet = wf_wait_for(sim, other)).size;)
            store(checkpoint, packet.data, packet.size);
    struct wf_checkpoint_trailer trailer = {checkpoint->length, XXH3_64bits_digest(&checkpoint->checksum)};
    store(checkpoint, (const char *)&trailer, sizeof trailer);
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

static weft_status publish(struct checkpoint *checkpoint, char *partial, weft_status status)
{
    if (checkpoint->file >= 0) {
        if (!checkpoint->error && fsync(checkpoint->file))
            checkpoint->error = errno;
        if (close(checkpoint->file) && !checkpoint->error)
            checkpoint->error = errno;
        if (!checkpoint->error && !status && rename(partial, checkpoint->path))
            checkpoint->error = errno;
        if (checkpoint->error || status)
            unlink(partial);
        else
            sync_folder(partial);
    }
    if (status || !checkpoint->error)
        return status;
    return weft_raise(checkpoint->sim, WEFT_ERROR_IO, "cannot write the checkpoint %s: %s", checkpoint->path,
                      strerror(checkpoint->error));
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
    struct checkpoint checkpoint = {
        .sim = sim, .path = path, .note = note, .note_size = size, .chunk.memory = &sim->memory, .file = -1};
    char partial[PATH_MAX + 16];
    XXH3_64bits_reset(&checkpoint.checksum);
    snprintf(partial, sizeof partial, "%s.partial", path);
    if (!sim->process) {
        checkpoint.file = open(partial, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666);
        checkpoint.error = checkpoint.file < 0 ? errno : 0;
    }
    status = weft_agree(sim, wf_collective(sim, stream, &checkpoint));
    weft_reserve(sim, checkpoint.chunk.bytes.items, 0);
    return weft_agree(sim, publish(&checkpoint, partial, status));
}
