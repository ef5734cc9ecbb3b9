/* Evaluating a zone with native code, which is made when a set of rules is first needed. */
#include <math.h>
#include <string.h>
#include <sys/mman.h>

#include "native/listing.h"
#include "space/outcome.h"

/* Quads go to the code in chunks, so that they and their entries stay in the first-level cache. */
enum { CHUNK = 256, ENTRY_NUMBERS = 1 + CD_QUAD };

/* Changes with a common delay are posted without asking whether they fall past the end of time. */
static const double longest_common_delay = 1e15;

struct native {
    bool tried, leaves_cells;
    cd_native_fn *run;             /* NULL if the rules, or the system, do not allow it */
    cd_native_strip_fn *run_strip; /* NULL unless every cell is decided, with the one delay */
    size_t code_size;
    double *pool;
    double delay; /* of every change, if that is known and they can go straight into a parcel; else NaN */
};

struct cd_natives {
    struct cd_entry quads[CHUNK + CD_LANES / CD_QUAD];
    struct cd_entry entries[(CHUNK + CD_LANES / CD_QUAD) * ENTRY_NUMBERS];
    double delays[CHUNK * CD_QUAD + CD_LANES];
    struct native sets[];
};

static double common_delay(const struct cd_space *space, uint32_t set)
{
    const struct cd_program *program = &space->program;
    double delay = NAN;
    for (; set != CD_NO_RULES; set = program->sets.items[set].otherwise) {
        const struct cd_rule *rule = program->rules.items + program->sets.items[set].first;
        for (const struct cd_rule *end = rule + program->sets.items[set].count; rule < end; rule++) {
            if (rule->delay->op != CD_CONSTANT ||
                !(rule->delay->constant >= 0 && rule->delay->constant < longest_common_delay))
                return NAN;
            if (!cd_rule_can_change(space, rule))
                continue;
            if (!isnan(delay) && delay != rule->delay->constant)
                return NAN;
            delay = rule->delay->constant;
        }
    }
    return delay;
}

/* The memory is never writable and executable at once. */
static cd_native_fn *install(const struct cd_bytes *code)
{
    void *memory = mmap(NULL, code->count, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (memory == MAP_FAILED)
        return NULL;
    memcpy(memory, code->items, code->count);
    if (!mprotect(memory, code->count, PROT_READ | PROT_EXEC))
        return (cd_native_fn *)memory;
    munmap(memory, code->count);
    return NULL;
}

static void compile(struct cd_work *work, uint32_t set, struct native *native)
{
    struct cd_space *space = work->space;
    struct cd_context *context = &space->model->context;
    struct cd_listing *listing = cd_resize(context, NULL, 1, sizeof *listing);
    native->tried = true;
    native->delay = common_delay(space, set);
    struct cd_frame frame = {work->layout->offsets,
                             space->inertial ? work->layout->last_plane * work->layout->slots : 0,
                             isnan(native->delay)};
    if (cd_lower(&space->program, set, &frame, listing)) {
        struct cd_bytes code = {0};
        cd_assemble(context, listing, &code);
        size_t strip_code = code.count;
        if (!listing->delay && !listing->decided)
            cd_assemble_strip(context, listing, &code);
        native->pool =
            cd_new(context, listing->constant_count + listing->count + 1, CD_QUAD * sizeof(double));
        native->pool += -(uintptr_t)native->pool % 32 / sizeof(double);
        for (size_t i = 0; i < listing->constant_count * CD_QUAD; i++)
            memcpy(&native->pool[i], &listing->constants[i / CD_QUAD], sizeof(double));
        native->leaves_cells = listing->decided;
        native->code_size = code.count;
        native->run = install(&code);
        if (native->run && code.count > strip_code)
            native->run_strip = (cd_native_strip_fn *)((char *)native->run + strip_code);
        cd_resize(context, code.items, 0, 0);
    }
    cd_resize(context, listing, 0, 0);
}

void cd_natives_free(struct cd_work *work)
{
    for (size_t set = 0; work->natives && set < work->space->program.sets.count; set++)
        if (work->natives->sets[set].run)
            munmap((void *)work->natives->sets[set].run, work->natives->sets[set].code_size);
    work->natives = NULL;
}

/* Changes with their own delays go a quad and a delay at a time. */
static void post_each(struct cd_work *work, const struct cd_entry *entry, const struct cd_entry *end)
{
    for (const double *delays = work->natives->delays; entry < end;
         entry += ENTRY_NUMBERS, delays += CD_QUAD) {
        for (uint64_t left = entry->cells, alike; left; left &= ~alike) {
            double delay = delays[__builtin_ctzll(left)], due = cd_due_after(work, delay);
            alike = 0;
            for (size_t lane = 0; lane < CD_QUAD; lane++)
                alike |= (uint64_t)(delays[lane] == delay) << lane & left;
            if (work->space->inertial)
                cd_supersede(work, due, entry->slot, CD_QUAD, alike, (const double *)(entry + 1));
            if (due < CD_END_OF_TIME)
                cd_post_quad(work, due, entry->slot, alike, (const double *)(entry + 1));
        }
    }
}

static void run_chunk(struct cd_work *work, const struct native *native, size_t count)
{
    struct cd_natives *natives = work->natives;
    bool direct = !isnan(native->delay);
    double due = direct ? cd_due_after(work, native->delay) : 0;
    struct cd_entry *entries = direct ? cd_post_reserve(work, due, count) : natives->entries;
    for (size_t i = 0; work->space->inertial && i < count; i++)
        __builtin_prefetch(cd_plane(work, work->layout->due_plane) + natives->quads[i].slot, 1);
    native->run(natives->quads, natives->quads + count, work->planes, entries, native->pool, natives->delays);
    work->effort += (double)(count * CD_QUAD);
    if (direct)
        cd_post_reserved(work, due, count);
    else
        post_each(work, entries, entries + count * ENTRY_NUMBERS);
    for (const struct cd_entry *quad = natives->quads; native->leaves_cells && quad < natives->quads + count;
         quad++)
        if (quad->cells)
            CD_PUSH(&work->space->model->context, work->left,
                    ((struct cd_woken){quad->slot / 64, (uint64_t)quad->cells << quad->slot % 64}));
}

static const struct native *native_for(struct cd_work *work, uint32_t set)
{
    const struct cd_space *space = work->space;
    const weft_cells *model = space->model;
    if (model->lanes != &cd_lanes_avx2 || !model->options.native || model->options.overlaps || model->trace ||
        model->options.quantum > 0 || space->rule || cd_is_last_cycle(work) ||
        work->now + longest_common_delay >= CD_END_OF_TIME)
        return NULL;
    if (!work->natives)
        work->natives = cd_new(&space->model->context, 1,
                               sizeof *work->natives + space->program.sets.count * sizeof(struct native));
    struct native *native = &work->natives->sets[set];
    if (!native->tried)
        compile(work, set, native);
    return native->run ? native : NULL;
}

/* An entry's header is built as one number: the slot in its low half, and the cells above. */
static inline size_t list_quads(struct cd_entry *quads, size_t word, uint64_t cells)
{
    size_t count = 0;
    if (cells == UINT64_MAX) {
#pragma GCC unroll 16
        for (; count < CD_LANES / CD_QUAD; count++)
            memcpy(quads + count, &(uint64_t){64 * word + CD_QUAD * count + (15ULL << 32)}, sizeof *quads);
        return count;
    }
    CD_EACH_BIT (lane, cd_quads_of(cells))
        memcpy(quads + count++, &(uint64_t){64 * word + lane + ((cells >> lane & 15) << 32)}, sizeof *quads);
    return count;
}

/* Such a word costs no more to evaluate whole, and reads no slot that its quads would not. */
static inline bool suits_strip(uint64_t cells)
{
    return cd_quads_of(cells) == cd_quads_of(UINT64_MAX);
}

/* Evaluates the words that suit strips. False if it has left them, as they are too few to be worth an event.
 */
static bool run_strips(struct cd_work *work, const struct native *native, const struct cd_tile_zone *zone)
{
    const struct cd_woken *first = work->awake.items, *end = first + work->awake.count;
    size_t count = 0;
    for (const struct cd_woken *woken = first; woken < end; woken++)
        count += suits_strip(woken->cells & zone->cells[woken->word]);
    struct cd_strips strips;
    if (count <= work->awake.count / 2 ||
        !cd_strips_begin(work, &strips, cd_due_after(work, native->delay), count))
        return false;
    for (const struct cd_woken *woken = first; woken < end; woken++) {
        uint64_t cells = woken->cells & zone->cells[woken->word];
        if (!suits_strip(cells))
            continue;
        cells &= ~native->run_strip(work->planes + 64 * woken->word, strips.next->values, native->pool);
        cd_strips_add(work, &strips, woken->word, cells);
    }
    cd_strips_send(work, &strips);
    work->effort += (double)(count * CD_LANES);
    return true;
}

bool cd_evaluate_natively(struct cd_work *work, const struct cd_tile_zone *zone)
{
    const struct native *native = native_for(work, zone->rules);
    if (!native)
        return false;
    for (size_t lane = 0; lane < CD_QUAD; lane++)
        native->pool[(size_t)CD_TIME_CONSTANT * CD_QUAD + lane] = work->now;
    struct cd_entry *quads = work->natives->quads;
    size_t count = 0;
    work->left.count = 0;
    bool stripped = native->run_strip && run_strips(work, native, zone);
    for (size_t i = 0; i < work->awake.count; i++) {
        size_t word = work->awake.items[i].word;
        uint64_t cells = work->awake.items[i].cells & zone->cells[word];
        if (stripped && suits_strip(cells))
            continue;
        count += list_quads(quads + count, word, cells);
        if (count >= CHUNK) {
            run_chunk(work, native, count);
            count = 0;
        }
    }
    if (count)
        run_chunk(work, native, count);
    return true;
}
