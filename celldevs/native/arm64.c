/* ARM64 instructions with NEON, for its standard calling convention.
 *
 * x19 is the frame, x20 counts lanes and x21 octets, w23 is the first lane's slot and x22 points at its cell.
 * An octet takes four turns, and w24 is the first lane's place in it. x9 to x11 and v31 are scratch. */
#include <string.h>

#include "native/machine.h"

enum { X0 = 0, X2 = 2, X9 = 9, X10 = 10, FRAME = 19, CELLS = 22, SCRATCH = 31, VECTOR_BYTES = 16 };

/* On two doubles or two words, with the registers left as 0. */
static const uint32_t opcodes[] = {
    [CD_I_ADD] = 0x4E60D400,       [CD_I_SUBTRACT] = 0x4EE0D400, [CD_I_MULTIPLY] = 0x6E60DC00,
    [CD_I_DIVIDE] = 0x6E60FC00,    [CD_I_AND_BITS] = 0x4E201C00, [CD_I_OR_BITS] = 0x4EA01C00,
    [CD_I_ADD_WORDS] = 0x4EE08400, [CD_I_TALLY] = 0x6EE08400,    [CD_I_SAME_BITS] = 0x6EE08C00,
    [CD_I_AND] = 0x4E201C00,       [CD_I_AND_NOT] = 0x4E601C00,  [CD_I_OR] = 0x4EA01C00,
    [CD_I_ROOT] = 0x6EE1F800,
};
static const uint32_t roundings[] = {[CD_TO_EVEN] = 0x4E618800,
                                     [CD_DOWNWARD] = 0x4E619800,
                                     [CD_UPWARD] = 0x4EE18800,
                                     [CD_TOWARD_ZERO] = 0x4EE19800};
static const uint32_t equal = 0x4E60E400, at_least = 0x6E60E400, greater = 0x6EE0E400, negate = 0x6E205800,
                      insert_if_set = 0x6EA01C00, insert_if_clear = 0x6EE01C00;

static void emit(struct cd_code *code, uint32_t instruction)
{
    cd_append(code->context, &code->bytes, &instruction, sizeof instruction);
}

static void three(struct cd_code *code, uint32_t opcode, int to, int first, int second)
{
    emit(code, opcode | (uint32_t)(second << 16 | first << 5 | to));
}

/* Register `to` becomes `base` plus any offset, by way of x10. */
static void add_offset(struct cd_code *code, int to, int base, int32_t offset)
{
    emit(code, 0x52800000 | ((uint32_t)offset & 0xFFFF) << 5 | X10); /* movz */
    emit(code, 0x72A00000 | (uint32_t)offset >> 16 << 5 | X10);      /* movk, lsl 16 */
    three(code, 0x8B20C000, to, base, X10);                          /* add, sxtw */
}

static void move(struct cd_code *code, bool loading, int reg, int base, int32_t offset)
{
    uint32_t direction = (uint32_t)loading << 22;
    if (offset >= -256 && offset < 256) {
        three(code, 0x3C800000 | direction | ((uint32_t)offset & 0x1FF) << 12, reg, base, 0); /* stur, ldur */
    } else if (offset > 0 && offset % VECTOR_BYTES == 0 && offset / VECTOR_BYTES < 4096) {
        three(code, 0x3D800000 | direction | (uint32_t)offset / VECTOR_BYTES << 10, reg, base,
              0); /* str, ldr */
    } else {
        add_offset(code, X10, base, offset);
        three(code, 0x3D800000 | direction, reg, X10, 0);
    }
}

static void load(struct cd_code *code, int reg, struct cd_place from)
{
    move(code, true, reg, from.in_cells ? CELLS : FRAME, from.offset);
}

static void store(struct cd_code *code, int reg, struct cd_place to)
{
    move(code, false, reg, to.in_cells ? CELLS : FRAME, to.offset);
}

/* Into x9. */
static void load_from_frame(struct cd_code *code, int32_t offset)
{
    if (offset / 8 < 4096) {
        three(code, 0xF9400000 | (uint32_t)offset / 8 << 10, X9, FRAME, 0); /* ldr */
        return;
    }
    add_offset(code, X10, FRAME, offset);
    three(code, 0xF9400000, X9, X10, 0);
}

static void lanes_to_w2(struct cd_code *code, int mask)
{
    three(code, 0x0EA12800, SCRATCH, mask, 0); /* xtn v31.2s */
    three(code, 0x9E660000, X2, SCRATCH, 0);   /* fmov x2, d31 */
    emit(code, 0xD35F8042);                    /* ubfx x2, x2, 31, 2 */
}

static void load_awake(struct cd_code *code, int to)
{
    load_from_frame(code, offsetof(struct cd_frame, awake));
    emit(code, 0x38756929); /* ldrb w9, [x9, x21] */
    emit(code, 0x1AD82529); /* lsr w9, w9, w24 */
    emit(code, 0x12000529); /* and w9, w9, 3 */
    emit(code, 0x8B091669); /* add x9, x19, x9, lsl 5 */
    move(code, true, to, X9, offsetof(struct cd_frame, lane_masks));
}

static void use_column(struct cd_code *code, const struct cd_step *step, int to,
                       const struct cd_place *operands)
{
    load_from_frame(code, cd_column_offset(step->detail));
    if (step->instruction == CD_I_PUT_MASK) { /* each turn shifts its two bits in from the top */
        lanes_to_w2(code, operands[CD_MASK].reg);
        emit(code, 0x3875692B); /* ldrb w11, [x9, x21] */
        emit(code, 0x2A02216B); /* orr w11, w11, w2, lsl 8 */
        emit(code, 0x53027D6B); /* lsr w11, w11, 2 */
        emit(code, 0x3835692B); /* strb w11, [x9, x21] */
    } else if (step->instruction == CD_I_PREFETCH) {
        emit(code, 0xF8B47922); /* prfm pldl2keep, [x9, x20, lsl 3] */
    } else {
        emit(code,
             step->instruction == CD_I_TABLE ? 0x8B170D29 : 0x8B140D29); /* add x9, x9, x23 or x20, lsl 3 */
        bool putting = step->instruction == CD_I_PUT;
        move(code, !putting, putting ? operands[CD_A].reg : to, X9, 0);
    }
}

static void blend(struct cd_code *code, int to, int mask, int set, int clear)
{
    if (to == set) {
        three(code, insert_if_clear, to, clear, mask);
        return;
    }
    if (to != clear)
        three(code, opcodes[CD_I_OR_BITS], to, clear, clear);
    three(code, insert_if_set, to, set, mask);
}

static void compare(struct cd_code *code, enum cd_predicate predicate, int to, int a, int b)
{
    if (predicate == CD_IS_UNORDERED) { /* neither a >= b nor b > a */
        three(code, at_least, SCRATCH, a, b);
        three(code, greater, to, b, a);
        three(code, opcodes[CD_I_OR], to, to, SCRATCH);
        three(code, negate, to, to, 0);
    } else if (predicate == CD_IS_EQUAL || predicate == CD_IS_AT_LEAST) {
        three(code, predicate == CD_IS_EQUAL ? equal : at_least, to, a, b);
    } else {
        three(code, predicate == CD_IS_LESS ? greater : at_least, to, b, a);
    }
}

static void operate(struct cd_code *code, const struct cd_step *step, int to, const struct cd_place *operands)
{
    enum cd_instruction instruction = step->instruction;
    int a = operands[CD_A].reg, b = operands[CD_B].reg, mask = operands[CD_MASK].reg;
    if (instruction == CD_I_TABLE || instruction == CD_I_GET || instruction >= CD_I_PUT) {
        use_column(code, step, to, operands);
    } else if (instruction == CD_I_AWAKE) {
        load_awake(code, to);
    } else if (instruction == CD_I_MIN ||
               instruction == CD_I_MAX) { /* fmin and fmax treat NaN and -0 otherwise */
        three(code, greater, SCRATCH, instruction == CD_I_MIN ? b : a, instruction == CD_I_MIN ? a : b);
        blend(code, to, SCRATCH, a, b);
    } else if (instruction == CD_I_BLEND) {
        blend(code, to, mask, b, a);
    } else if (instruction == CD_I_COMPARE) {
        compare(code, (enum cd_predicate)step->detail, to, a, b);
    } else if (instruction == CD_I_ROOT || instruction == CD_I_ROUND) {
        three(code, instruction == CD_I_ROOT ? opcodes[instruction] : roundings[step->detail], to, b, 0);
    } else if (instruction == CD_I_AND_NOT) {
        three(code, opcodes[instruction], to, b, a);
    } else {
        three(code, opcodes[instruction], to, a, instruction == CD_I_TALLY ? mask : b);
    }
}

/* A conditional branch reaches only 1 MiB, so it hops over a plain one. */
static size_t skip(struct cd_code *code, int mask)
{
    lanes_to_w2(code, mask);
    emit(code, 0x35000042); /* cbnz w2, two on */
    emit(code, 0);
    return code->bytes.count - sizeof(uint32_t);
}

static uint32_t branch(size_t from, size_t to)
{
    return 0x14000000 | ((uint32_t)((to - from) / sizeof(uint32_t)) & 0x3FFFFFF);
}

static void join(struct cd_code *code, size_t jump)
{
    memcpy(code->bytes.items + jump, &(uint32_t){branch(jump, code->bytes.count)}, sizeof(uint32_t));
}

static void call(struct cd_code *code, int32_t offset, int mask)
{
    lanes_to_w2(code, mask);
    add_offset(code, X0, FRAME, offset);
    emit(code, 0x2A1703E1); /* mov w1, w23 */
    emit(code, 0xF9400009); /* ldr x9, [x0] */
    emit(code, 0xD63F0120); /* blr x9 */
}

static void begin(struct cd_code *code)
{
    emit(code, 0xD503245F); /* bti c */
    emit(code, 0xA9BC7BFD); /* stp x29, x30, [sp, -64]! */
    emit(code, 0x910003FD); /* mov x29, sp */
    emit(code, 0xA90153F3); /* stp x19, x20, [sp, 16] */
    emit(code, 0xA9025BF5); /* stp x21, x22, [sp, 32] */
    emit(code, 0xA90363F7); /* stp x23, x24, [sp, 48] */
    emit(code, 0xAA0003F3); /* mov x19, x0 */
    emit(code, 0xD2800014); /* mov x20, 0 */
}

static void begin_turn(struct cd_code *code)
{
    emit(code, 0xD343FE95); /* lsr x21, x20, 3 */
    emit(code, 0x12000A98); /* and w24, w20, 7 */
    load_from_frame(code, offsetof(struct cd_frame, slots));
    emit(code, 0xB8757937); /* ldr w23, [x9, x21, lsl 2] */
    emit(code, 0x0B1802F7); /* add w23, w23, w24 */
    load_from_frame(code, offsetof(struct cd_frame, planes));
    emit(code, 0x8B170D36); /* add x22, x9, x23, lsl 3 */
}

static void end(struct cd_code *code, size_t turn)
{
    emit(code, 0x91000A94); /* add x20, x20, 2 */
    load_from_frame(code, offsetof(struct cd_frame, lanes));
    emit(code, 0xEB09029F); /* cmp x20, x9 */
    emit(code, 0x54000042); /* b.hs two on */
    emit(code, branch(code->bytes.count, turn));
    emit(code, 0xA94153F3); /* ldp x19, x20, [sp, 16] */
    emit(code, 0xA9425BF5); /* ldp x21, x22, [sp, 32] */
    emit(code, 0xA94363F7); /* ldp x23, x24, [sp, 48] */
    emit(code, 0xA8C47BFD); /* ldp x29, x30, [sp], 64 */
    emit(code, 0xD65F03C0); /* ret */
}

/* v8 to v15 are the caller's. */
const struct cd_machine cd_neon = {2,   0x7FFF00FF, 0x7FFF00FF, 8,       false, begin, begin_turn,
                                   end, load,       store,      operate, skip,  join,  call};
