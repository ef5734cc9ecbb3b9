/* A checkpoint whose checksum is good, but whose entries are not. */
#include <stdio.h>

#include "base/hash.h"
#include "checkpoint/format.h"
#include "support/suites.h"

enum { OBJECTS = 4 };

static void start(weft_object *self, void *state)
{
    (void)state;
    weft_send(self, weft_self(self), 1, NULL, 0);
}

static void tick(weft_object *self, void *state, const weft_event *event)
{
    (void)event;
    start(self, state);
}

static weft_sim *build(void)
{
    weft_sim *sim = sim_with("");
    assert_ok(sim, weft_add_objects(sim, &(weft_type){"clock", 0, start, tick}, OBJECTS, NULL, NULL));
    return sim;
}

static void set_senders(const char *path, weft_id sender)
{
    static _Alignas(WF_ENTRY_ALIGNMENT) char bytes[4096];
    FILE *file = fopen(path, "r+b");
    ck_assert_ptr_nonnull(file);
    size_t size = fread(bytes, 1, sizeof bytes, file), end = size - sizeof(struct wf_checkpoint_trailer);
    for (size_t at = wf_packed_padded(sizeof(struct wf_checkpoint_header)); at < end;) {
        struct wf_packed *entry = (struct wf_packed *)(bytes + at);
        if (entry->kind == WF_ENTRY_EVENT)
            entry->event.sender = sender;
        at += sizeof *entry + wf_packed_padded(entry->size);
    }
    ((struct wf_checkpoint_trailer *)(bytes + end))->checksum = XXH3_64bits(bytes, end);
    ck_assert(!fseek(file, 0, SEEK_SET) && fwrite(bytes, 1, size, file) == size && !fclose(file));
}

LOOP_TEST(an_event_must_come_from_an_object_or_the_host, 3)
{
    static const weft_id senders[] = {OBJECTS - 1, WEFT_HOST, OBJECTS};
    weft_sim *sim = build();
    assert_ok(sim, weft_advance(sim, 3));
    assert_ok(sim, weft_checkpoint(sim, scratch_path("c"), NULL, 0));
    weft_destroy(sim);
    set_senders(scratch_path("c"), senders[_i]);
    sim = build();
    weft_status status = weft_resume(sim, scratch_path("c"));
    ck_assert_int_eq(status < 0 && strstr(weft_error(sim), "is corrupted"), senders[_i] == OBJECTS);
    weft_destroy(sim);
}
END_TEST
