/* Fuzzes checkpoints of a kernel model, a DEVS model and three cell spaces, and runs on from them.
 *
 * The header's seed chooses the model. The seed, identity, length and checksum are then put right, so that
 * the damage reaches the code behind those checks. An empty input makes a good checkpoint of each model, in
 * the folder WEFT_FUZZ_CORPUS if that is set, and resumes from it. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "checkpoint/format.h"
#include "fuzz.h"

enum { RELAYS = 3, LARGEST_INPUT = 1 << 16, CHECKPOINT_TIME = 25 };

#define SPACE "[s] type : cell  neighbors : (0,-1) (0,0) (1,0)  localtransition : r\n"

static const struct {
    const char *text, *tile, *ranks;
} models[] = {
    {NULL, "0", "2"},
    {"[top] components : g@Generator q@Queue c@CPU t@Transducer  in : in  out : out\n"
     "link : out@g in@q  out@q in@c  out@c done@q  out@g arrived@t  out@c solved@t  cpuusage@t out\n"
     "link : out@c out  in in@q\n"
     "[g] distribution : constant  value : 0.004\n"
     "[c] distribution : exponential  mean : 0.01\n"
     "[t] frecuence : 10\n",
     "0", "1"},
    {"[top] components : s\n" SPACE "dim : (4,8)  delay : transport  border : wrapped\n"
     "[r] rule : { (0,0) + (0,-1) + 1 } 10 { t }\n",
     "0", "1"},
    {"[top] components : s\n" SPACE "dim : (2,4)  delay : inertial  border : nowrapped\n"
     "[r] rule : { (0,0) + 1 } { 7 + cellpos(1) } { t }\n",
     "2", "2"},
    {"[top] components : s g@Generator  out : out  link : out@g in@s  out@s out\n"
     "[g] distribution : constant  value : 0.009\n" SPACE "dim : (1,2)  delay : inertial  border : wrapped\n"
     "neighborports : p  statevariables : v  statevalues : 0\n"
     "in : in  out : out  link : in in@s(0,0)  out@s(0,1) out  portintransition : in@s(0,0) i\n"
     "[r] rule : { ~out := [$v, (0,-1)~p]; ~p := $v; } { $v := $v + 1 + send(out, (0,0)); } 10 { t }\n"
     "[i] rule : { portvalue(thisport) } 3 { t }\n",
     "0", "1"},
};

enum { MODELS = sizeof models / sizeof *models };

static void relay_init(weft_object *self, void *state)
{
    weft_send(self, weft_self(self), 1, state, sizeof(uint64_t));
}

static void relay_event(weft_object *self, void *state, const weft_event *event)
{
    ++*(uint64_t *)state;
    weft_digest(self, event->data, event->size);
    weft_send(self, (weft_id)weft_random_below(self, RELAYS), 1 + weft_random(self), event->data,
              event->size);
}

static struct trial begin(size_t model)
{
    static const weft_type relay = {"relay", sizeof(uint64_t), relay_init, relay_event, .lookahead = 1};
    struct trial trial = trial_begin();
    if (strcmp(models[model].ranks, "1") != 0)
        weft_set(trial.sim, "virtual-ranks", models[model].ranks);
    weft_cells_set(trial.cells, "tile", models[model].tile);
    if (models[model].text)
        scratch_write_text("a.ma", models[model].text);
    fuzz_require(models[model].text ? !trial_load(trial, "a.ma")
                                    : !weft_add_objects(trial.sim, &relay, RELAYS, NULL, NULL),
                 "the model loads");
    return trial;
}

static void write_sealed(char *file, size_t length)
{
    struct wf_checkpoint_trailer trailer = {length, XXH3_64bits(file, length)};
    memcpy(file + length, &trailer, sizeof trailer);
    scratch_write("a.checkpoint", file, length + sizeof trailer);
}

/* As in the weft command, the note holds the tiling. */
static weft_status build_from_note(struct trial trial, size_t model)
{
    const void *note;
    size_t size;
    weft_status status = weft_read_note(trial.sim, scratch_path("a.checkpoint"), &note, &size);
    if (status || !models[model].text)
        return status;
    status = weft_cells_set_tiling(trial.cells, note, size);
    return status ? status : weft_cells_build(trial.cells);
}

static weft_status resume(const uint8_t *data, size_t size)
{
    static union {
        struct wf_checkpoint_header header;
        char bytes[LARGEST_INPUT + sizeof(struct wf_checkpoint_trailer)];
    } file;
    size_t length = (size < LARGEST_INPUT ? size : LARGEST_INPUT) & ~(size_t)(WF_ENTRY_ALIGNMENT - 1);
    memset(&file.header, 0, sizeof file.header);
    memcpy(file.bytes, data, length);
    size_t model = file.header.seed % MODELS;
    struct trial trial = begin(model);
    file.header.seed = trial.sim->options.seed;
    write_sealed(file.bytes, length);
    weft_status status = build_from_note(trial, model);
    if (status)
        return trial_end(trial, status);
    file.header.identity = wf_checkpoint_identity(trial.sim);
    write_sealed(file.bytes, length);
    status = weft_resume(trial.sim, scratch_path("a.checkpoint"));
    return trial_end(trial, status ? status : trial_advance(trial));
}

/* Returns its size, without the trailer. */
static size_t make_input(size_t model, uint8_t input[LARGEST_INPUT])
{
    struct trial trial = begin(model);
    weft_status status = models[model].text ? weft_cells_start(trial.cells) : WEFT_OK;
    size_t size;
    const void *tiling = weft_cells_tiling(trial.cells, &size);
    fuzz_require(!status && !weft_advance(trial.sim, CHECKPOINT_TIME) &&
                     !weft_checkpoint(trial.sim, scratch_path("a.checkpoint"), tiling, size),
                 "a checkpoint can be made");
    trial_end(trial, WEFT_OK);
    FILE *file = fopen(scratch_path("a.checkpoint"), "rb");
    fuzz_require(file, "the checkpoint is there");
    size = fread(input, 1, LARGEST_INPUT, file);
    fclose(file);
    memcpy(input + offsetof(struct wf_checkpoint_header, seed), &(uint64_t){model}, sizeof(uint64_t));
    return size - sizeof(struct wf_checkpoint_trailer);
}

static void add_to_corpus(const char *corpus, size_t model, const uint8_t *input, size_t size)
{
    char path[4096];
    snprintf(path, sizeof path, "%s/model-%zu", corpus, model);
    FILE *file = fopen(path, "wb");
    fuzz_require(file && fwrite(input, 1, size, file) == size && !fclose(file), "the corpus can be written");
}

weft_status fuzz_input(const uint8_t *data, size_t size)
{
    static uint8_t input[LARGEST_INPUT];
    const char *corpus = getenv("WEFT_FUZZ_CORPUS");
    if (size)
        return resume(data, size);
    for (size_t model = 0; model < MODELS; model++) {
        size = make_input(model, input);
        if (corpus)
            add_to_corpus(corpus, model, input, size);
        fuzz_require(resume(input, size) == WEFT_OK, "a good checkpoint resumes");
    }
    return WEFT_OK;
}
