/* From a listing to x86-64 machine code, for the System V calling convention.
 *
 * rdi and rsi walk the quads, rdx is the planes, rcx the entries, r8 the pool and r9 the delays; r10 points
 * at the quad's cells. Constants and cells can always be read from memory, and get a register only if they
 * are used again. A result with no register free goes to its own place in the pool. */
#include <string.h>

#include "native/listing.h"

enum { RAX = 0, RCX = 1, R8 = 8, R9 = 9, R10 = 10 };
enum {
    FIRST_SCRATCH = 14,
    SECOND_SCRATCH = 15,
    MOST_PINNED = 5,
    KEPT_FOR_RESULTS = 3,
    QUAD_BYTES = 32,
    IN_MEMORY = -1
};

/* The opcode's map is 1 for 0F, 2 for 0F38 and 3 for 0F3A; all of these have the prefix 66. */
struct opcode {
    uint8_t map, code;
};

static const struct opcode load_opcode = {1, 0x10}, store_opcode = {1, 0x11}, sign_bits_opcode = {1, 0x50};
static const struct opcode opcodes[] = {
    [CD_I_ADD] = {1, 0x58},       [CD_I_SUBTRACT] = {1, 0x5C},  [CD_I_MULTIPLY] = {1, 0x59},
    [CD_I_DIVIDE] = {1, 0x5E},    [CD_I_MIN] = {1, 0x5D},       [CD_I_MAX] = {1, 0x5F},
    [CD_I_AND] = {1, 0x54},       [CD_I_AND_NOT] = {1, 0x55},   [CD_I_OR] = {1, 0x56},
    [CD_I_COMPARE] = {1, 0xC2},   [CD_I_FLOOR] = {3, 0x09},     [CD_I_BLEND] = {3, 0x4B},
    [CD_I_SAME_BITS] = {2, 0x29}, [CD_I_ADD_WORDS] = {1, 0xD4}, [CD_I_SUBTRACT_WORDS] = {1, 0xFB},
};

/* A vector register, or memory at a general register plus a displacement. */
struct place {
    int vector, base;
    int32_t displacement;
};

struct assembler {
    struct cd_context *context;
    struct cd_bytes *code;
    const struct cd_listing *listing;
    struct place places[CD_MOST_STEPS];
    uint16_t uses[CD_MOST_STEPS]; /* still to come */
    uint32_t free_registers, pinned;
    bool spilled;
};

#define EMIT(assembler, ...)                                                                                 \
    cd_append((assembler)->context, (assembler)->code, (const uint8_t[]){__VA_ARGS__},                       \
              sizeof((const uint8_t[]){__VA_ARGS__}))

/* One 256-bit instruction with a three-byte VEX prefix. No base used here needs a SIB byte. */
static void vex(struct assembler *assembler, struct opcode opcode, int target, int first, struct place second)
{
    bool direct = second.vector != IN_MEMORY;
    int operand = direct ? second.vector : second.base;
    EMIT(assembler, 0xC4, (uint8_t)((target < 8) << 7 | 0x40 | (operand < 8) << 5 | opcode.map),
         (uint8_t)((~first & 15) << 3 | 5), opcode.code,
         (uint8_t)((direct ? 0xC0 : 0x80) | (target & 7) << 3 | (operand & 7)));
    if (!direct)
        cd_append(assembler->context, assembler->code, &second.displacement, sizeof second.displacement);
}

static struct place memory_at(int base, size_t displacement)
{
    return (struct place){IN_MEMORY, base, (int32_t)displacement};
}

static int take_register(struct assembler *assembler, int spare)
{
    if (__builtin_popcount(assembler->free_registers) <= spare)
        return IN_MEMORY;
    int taken = __builtin_ctz(assembler->free_registers);
    assembler->free_registers &= ~(1U << taken);
    return taken;
}

/* Gives a step that is in memory a register, if it will be used again and one can be spared. */
static struct place fetch(struct assembler *assembler, uint16_t step)
{
    struct place *place = &assembler->places[step];
    int kept = place->vector == IN_MEMORY && assembler->uses[step] > 1 && place->base == R10
                   ? take_register(assembler, KEPT_FOR_RESULTS)
                   : IN_MEMORY;
    if (kept != IN_MEMORY) {
        vex(assembler, load_opcode, kept, 0, *place);
        place->vector = kept;
    }
    return *place;
}

static int in_register(struct assembler *assembler, uint16_t step, int scratch)
{
    struct place place = fetch(assembler, step);
    if (place.vector != IN_MEMORY)
        return place.vector;
    vex(assembler, load_opcode, scratch, 0, place);
    return scratch;
}

static void compute(struct assembler *assembler, uint16_t index)
{
    const struct cd_step *step = &assembler->listing->steps[index];
    int first = step->operands[0] ? in_register(assembler, step->operands[0], FIRST_SCRATCH) : 0;
    int mask = step->operands[2] ? in_register(assembler, step->operands[2], SECOND_SCRATCH) : 0;
    struct place second = fetch(assembler, step->operands[1]);
    for (size_t i = 0; i < 3; i++) {
        uint16_t used = step->operands[i];
        if (used && !--assembler->uses[used] && assembler->places[used].vector != IN_MEMORY)
            assembler->free_registers |= 1U << assembler->places[used].vector & ~assembler->pinned;
    }
    struct place *place = &assembler->places[index];
    place->vector = take_register(assembler, 0);
    int target = place->vector == IN_MEMORY ? FIRST_SCRATCH : place->vector;
    vex(assembler, opcodes[step->instruction], target, first, second);
    if (step->instruction == CD_I_COMPARE)
        EMIT(assembler, (uint8_t)step->detail);
    else if (step->instruction == CD_I_FLOOR)
        EMIT(assembler, 0x09); /* toward minus infinity, with no exception */
    else if (step->instruction == CD_I_BLEND)
        EMIT(assembler, (uint8_t)(mask << 4));
    if (place->vector == IN_MEMORY) {
        vex(assembler, store_opcode, target, 0, *place);
        assembler->spilled = true;
    }
}

/* Counts uses from the end, so that steps which lead to no output have none and are left out. */
static void plan(struct assembler *assembler, size_t quads)
{
    const struct cd_listing *listing = assembler->listing;
    uint16_t outputs[] = {listing->result, listing->same, listing->delay, listing->decided};
    for (size_t i = 0; i < 4; i++)
        for (size_t quad = 0; quad < quads; quad++)
            assembler->uses[cd_step_for(listing, outputs[i], quad)]++;
    for (size_t index = listing->count; --index;) {
        const struct cd_step *step = &listing->steps[index];
        for (size_t i = 0; i < 3 && assembler->uses[index]; i++)
            assembler->uses[step->operands[i]]++;
        size_t in_pool =
            step->instruction == CD_I_POOL ? (size_t)step->detail : listing->constant_count + index;
        assembler->places[index] = step->instruction == CD_I_LOAD ? memory_at(R10, (size_t)step->detail)
                                                                  : memory_at(R8, in_pool * QUAD_BYTES);
    }
}

/* The most used constants stay in registers for the whole loop. */
static void pin_constants(struct assembler *assembler)
{
    for (int pinned = 0; pinned < MOST_PINNED; pinned++) {
        size_t best = 0;
        for (size_t index = 1; index < assembler->listing->count; index++)
            if (assembler->listing->steps[index].instruction == CD_I_POOL &&
                assembler->places[index].vector == IN_MEMORY &&
                assembler->uses[index] > (best ? assembler->uses[best] : 0))
                best = index;
        if (!best)
            return;
        int taken = take_register(assembler, 0);
        vex(assembler, load_opcode, taken, 0, assembler->places[best]);
        assembler->places[best].vector = taken;
        // NOLINTNEXTLINE(clang-analyzer-core.*): fewer are pinned than there are registers
        assembler->pinned |= 1U << taken;
    }
}

static void sign_bits_to_eax(struct assembler *assembler, uint16_t step)
{
    vex(assembler, sign_bits_opcode, RAX, 0,
        (struct place){in_register(assembler, step, FIRST_SCRATCH), 0, 0});
}

/* Every quad gets an entry: were its place to depend on the last result, each turn would wait for that. */
static void write_entry(struct assembler *assembler)
{
    const struct cd_listing *listing = assembler->listing;
    EMIT(assembler, 0x89, 0x01);             /* mov [rcx], eax: the slot */
    EMIT(assembler, 0x44, 0x8B, 0x5F, 0x04); /* mov r11d, [rdi + 4]: the woken cells */
    vex(assembler, store_opcode, in_register(assembler, listing->result, FIRST_SCRATCH), 0,
        memory_at(RCX, sizeof(struct cd_entry)));
    if (listing->delay)
        vex(assembler, store_opcode, in_register(assembler, listing->delay, FIRST_SCRATCH), 0,
            memory_at(R9, 0));
    if (listing->decided) {
        sign_bits_to_eax(assembler, listing->decided);
        EMIT(assembler, 0x41, 0x21, 0xC3);       /* and r11d, eax */
        EMIT(assembler, 0x44, 0x31, 0x5F, 0x04); /* xor [rdi + 4], r11d */
    }
    sign_bits_to_eax(assembler, listing->same);
    EMIT(assembler, 0xF7, 0xD0, 0x44, 0x21, 0xD8);                           /* not eax; and eax, r11d */
    EMIT(assembler, 0x89, 0x41, 0x04);                                       /* mov [rcx + 4], eax */
    EMIT(assembler, 0x48, 0x83, 0xC1, sizeof(struct cd_entry) + QUAD_BYTES); /* add rcx, 40 */
    if (listing->delay)
        EMIT(assembler, 0x49, 0x83, 0xC1, QUAD_BYTES); /* add r9, 32 */
}

/* Emits what comes before the loop, and returns where that starts. */
static size_t begin_loop(struct assembler *assembler, size_t quads)
{
    assembler->free_registers = (1U << FIRST_SCRATCH) - 1;
    plan(assembler, quads);
    pin_constants(assembler);
    return assembler->code->count;
}

static void compute_all(struct assembler *assembler)
{
    for (uint16_t index = 1; index < (uint16_t)assembler->listing->count; index++)
        if (assembler->uses[index] && assembler->listing->steps[index].instruction > CD_I_LOAD)
            compute(assembler, index);
}

/* Goes round again if the last comparison found "below". */
static void end_loop(struct assembler *assembler, size_t top)
{
    EMIT(assembler, 0x0F, 0x82); /* jb */
    int32_t back = (int32_t)top - (int32_t)(assembler->code->count + sizeof back);
    cd_append(assembler->context, assembler->code, &back, sizeof back);
    EMIT(assembler, 0xC5, 0xF8, 0x77); /* vzeroupper */
}

void cd_assemble(struct cd_context *context, const struct cd_listing *listing, struct cd_bytes *code)
{
    struct assembler assembler = {context, code, listing};
    EMIT(&assembler, 0xF3, 0x0F, 0x1E, 0xFA); /* endbr64 */
    size_t top = begin_loop(&assembler, 1);
    EMIT(&assembler, 0x8B, 0x07, 0x4C, 0x8D, 0x14, 0xC2); /* mov eax, [rdi]; lea r10, [rdx + 8 * rax] */
    compute_all(&assembler);
    write_entry(&assembler);
    EMIT(&assembler, 0x48, 0x83, 0xC7, sizeof(struct cd_entry), 0x48, 0x39,
         0xF7); /* add rdi, 8; cmp rdi, rsi */
    end_loop(&assembler, top);
    EMIT(&assembler, 0xC3); /* ret */
}

/* Here rcx walks the results up to rsi, and r11 gathers the bits. False if the registers ran out. */
static bool assemble_strip(struct cd_context *context, const struct cd_listing *listing, size_t quads,
                           struct cd_bytes *code)
{
    struct assembler assembler = {context, code, listing};
    EMIT(&assembler, 0xF3, 0x0F, 0x1E, 0xFA);                   /* endbr64 */
    EMIT(&assembler, 0x49, 0x89, 0xFA, 0x48, 0x89, 0xF1);       /* mov r10, rdi; mov rcx, rsi */
    EMIT(&assembler, 0x49, 0x89, 0xD0);                         /* mov r8, rdx */
    EMIT(&assembler, 0x48, 0x81, 0xC6, 0x00, 0x02, 0x00, 0x00); /* add rsi, 512 */
    size_t top = begin_loop(&assembler, quads);
    compute_all(&assembler);
    for (size_t quad = 0; quad < quads; quad++) {
        int result = in_register(&assembler, cd_step_for(listing, listing->result, quad), FIRST_SCRATCH);
        vex(&assembler, store_opcode, result, 0, memory_at(RCX, quad * QUAD_BYTES));
        sign_bits_to_eax(&assembler, cd_step_for(listing, listing->same, quad));
        EMIT(&assembler, 0x49, 0xC1, 0xEB, 4, 0x48, 0xC1, 0xE0, 60); /* shr r11, 4; shl rax, 60 */
        EMIT(&assembler, 0x49, 0x09, 0xC3);                          /* or r11, rax */
    }
    uint8_t size = (uint8_t)(quads * QUAD_BYTES);
    EMIT(&assembler, 0x49, 0x83, 0xC2, size, 0x48, 0x83, 0xC1, size); /* add r10, size; add rcx, size */
    EMIT(&assembler, 0x48, 0x39, 0xF1);                               /* cmp rcx, rsi */
    end_loop(&assembler, top);
    EMIT(&assembler, 0x4C, 0x89, 0xD8, 0xC3); /* mov rax, r11; ret */
    return !assembler.spilled;
}

/* A rule is mostly one long chain, each step waiting for the last, so a turn of the loop takes two quads if
 * the registers hold them. */
void cd_assemble_strip(struct cd_context *context, const struct cd_listing *listing, struct cd_bytes *code)
{
    struct cd_listing *wide = cd_resize(context, NULL, 1, sizeof *wide);
    size_t start = code->count;
    if (!cd_interleave(listing, 2, wide) || !assemble_strip(context, wide, 2, code)) {
        code->count = start;
        assemble_strip(context, listing, 1, code);
    }
    cd_resize(context, wide, 0, 0);
}
