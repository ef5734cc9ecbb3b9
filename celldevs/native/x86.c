/* x86-64 instructions with AVX2 or AVX-512, for the System V calling convention.
 *
 * rbx is the frame, r12 counts lanes and r13 octets, r15 is the first lane's slot and r14 points at
 * its cell. With AVX2 the steps are there twice, for each half of an octet, and ebp has its awake cells
 * times 32.
 * rsi and rdi are the frame's planes and slots. On bytes r13 counts turns, and r8 to r11 point at the four
 * octets. */
#include <string.h>

#include "native/x86_encoding.h"

enum { HALF = CD_OCTET / 2, HALF_BYTES = CD_OCTET_BYTES / 2 };

static const struct opcode load_vector = {1, 0x10}, store_vector = {1, 0x11}, sign_bits = {1, 0x50},
                           blend_by_mask = {2, 0x65}, load_mask = {1, 0x90}, store_mask = {1, 0x91},
                           mask_bits = {1, 0x93}, test_mask = {1, 0x98};
static const struct opcode opcodes[] = {
    [CD_I_ADD] = {1, 0x58},          [CD_I_SUBTRACT] = {1, 0x5C},     [CD_I_MULTIPLY] = {1, 0x59},
    [CD_I_DIVIDE] = {1, 0x5E},       [CD_I_MIN] = {1, 0x5D},          [CD_I_MAX] = {1, 0x5F},
    [CD_I_ROOT] = {1, 0x51},         [CD_I_ROUND] = {3, 0x09},        [CD_I_AND_BITS] = {1, 0x54},
    [CD_I_OR_BITS] = {1, 0x56},      [CD_I_ADD_WORDS] = {1, 0xD4},    [CD_I_TALLY] = {1, 0xFB},
    [CD_I_BLEND] = {3, 0x4B},        [CD_I_COMPARE] = {1, 0xC2},      [CD_I_SAME_BITS] = {2, 0x29},
    [CD_I_AND] = {1, 0x54},          [CD_I_AND_NOT] = {1, 0x55},      [CD_I_OR] = {1, 0x56},
    [CD_I_PRODUCT_LESS] = {2, 0xBA}, [CD_I_LESS_PRODUCT] = {2, 0xBC},
};
static const struct opcode byte_signs = {1, 0xD7}, greater_bytes = {1, 0x64}, broadcast_word = {2, 0x58},
                           blend_words = {3, 0x02}, insert_half = {3, 0x38};
static const struct opcode byte_opcodes[] = {
    [CD_I_ADD] = {1, 0xEC},     [CD_I_SUBTRACT] = {1, 0xE8}, [CD_I_MIN] = {2, 0x38},
    [CD_I_MAX] = {2, 0x3C},     [CD_I_AND_BITS] = {1, 0xDB}, [CD_I_XOR_BITS] = {1, 0xEF},
    [CD_I_LOOK_UP] = {2, 0x00}, [CD_I_TALLY] = {1, 0xF8},    [CD_I_BLEND] = {3, 0x4C},
    [CD_I_COMPARE] = {1, 0x74}, [CD_I_AND] = {1, 0xDB},      [CD_I_AND_NOT] = {1, 0xDF},
    [CD_I_OR] = {1, 0xEB},
};
static const struct opcode mask_opcodes[] = {
    [CD_I_AND] = {1, 0x41}, [CD_I_AND_NOT] = {1, 0x42}, [CD_I_OR] = {1, 0x45}};
static const uint8_t predicates[] = {[CD_IS_EQUAL] = 0x00,
                                     [CD_IS_UNORDERED] = 0x03,
                                     [CD_IS_LESS] = 0x11,
                                     [CD_IS_AT_MOST] = 0x12,
                                     [CD_IS_AT_LEAST] = 0x1D};

static bool is_narrow(const struct cd_code *code)
{
    return code->machine == &cd_avx2_bytes;
}

/* A number in a column, for the half in hand of the octet that `index` counts to. */
static struct operand in_column(const struct cd_code *code, int column, int index)
{
    return (struct operand){CD_IN_MEMORY, column, index, 3, code->part * HALF_BYTES};
}

static struct operand operand_of(struct cd_place place)
{
    return place.reg != CD_IN_MEMORY ? in_register(place.reg) : at(place.in_cells ? R14 : RBX, place.offset);
}

static void move(struct cd_code *code, bool storing, int reg, struct operand memory)
{
    if (reg >= CD_FIRST_MASK)
        vex(code, storing ? store_mask : load_mask, false, reg - CD_FIRST_MASK, 0, memory);
    else
        vector(code, storing ? store_vector : load_vector, reg, 0, memory, 0);
}

static void load(struct cd_code *code, int reg, struct cd_place from)
{
    move(code, false, reg, operand_of(from));
}

static void store(struct cd_code *code, int reg, struct cd_place to)
{
    move(code, true, reg, operand_of(to));
}

static void load_pointer(struct cd_code *code, int reg, int32_t offset)
{
    general(code, 0x8B, reg, at(RBX, offset));
}

static void lanes_to_edx(struct cd_code *code, int mask)
{
    vex(code,
        is_wide(code)     ? mask_bits
        : is_narrow(code) ? byte_signs
                          : sign_bits,
        !is_wide(code), RDX, 0, in_register(mask));
}

static void load_awake(struct cd_code *code, int to)
{
    if (is_wide(code)) {
        load_pointer(code, RAX, offsetof(struct cd_frame, awake));
        move(code, false, to, indexed(RAX, R13, 0));
        return;
    }
    EMIT(code, 0x89, 0xE8); /* mov eax, ebp */
    if (code->part)
        EMIT(code, 0xC1, 0xE8, 0x04);         /* shr eax, 4 */
    EMIT(code, 0x25, 0xE0, 0x01, 0x00, 0x00); /* and eax, 15 * 32 */
    move(code, false, to, (struct operand){CD_IN_MEMORY, RBX, RAX, 0, offsetof(struct cd_frame, lane_masks)});
}

/* To the octet's byte of a column. */
static void put_mask(struct cd_code *code, int column, int mask)
{
    if (is_wide(code)) {
        move(code, true, mask, indexed(column, R13, 0));
        return;
    }
    lanes_to_edx(code, mask);
    if (code->twins && !code->part) {
        EMIT(code, 0x89, 0xD1); /* mov ecx, edx */
        return;
    }
    if (code->twins) {
        EMIT(code, 0xC1, 0xE2, 0x04, 0x09, 0xCA); /* shl edx, 4; or edx, ecx */
        general(code, 0x88, RDX, indexed(column, R13, 0));
        return;
    }
    if (code->part)
        EMIT(code, 0xC1, 0xE2, 0x04);                                      /* shl edx, 4 */
    general(code, code->part ? 0x08 : 0x88, RDX, indexed(column, R13, 0)); /* or, mov: of dl */
}

/* With no calls to clobber them, r8 to r11 keep the first columns of results. */
static size_t kept_columns(const struct cd_code *code)
{
    size_t results = code->calls || is_narrow(code) ? 0 : code->columns - CD_GROUP_COLUMN;
    return results < 4 ? results : 4;
}

static void use_column(struct cd_code *code, const struct cd_step *step, int to,
                       const struct cd_place *operands)
{
    if (step->instruction == CD_I_PREFETCH && code->part)
        return;
    int result = step->detail - CD_GROUP_COLUMN;
    int column = result >= 0 && (size_t)result < kept_columns(code) ? R8 + result : RAX;
    if (column == RAX)
        load_pointer(code, RAX, cd_column_offset(step->detail));
    if (step->instruction == CD_I_TABLE)
        move(code, false, to, in_column(code, column, R15));
    else if (step->instruction == CD_I_GET)
        move(code, false, to, in_column(code, column, R12));
    else if (step->instruction == CD_I_PREFETCH)
        EMIT(code, 0x42, 0x0F, 0x18, 0x0C, 0xE0); /* prefetcht0 [rax + 8 * r12] */
    else if (step->instruction == CD_I_PUT)
        move(code, true, operands[CD_A].reg, in_column(code, column, R12));
    else
        put_mask(code, column, operands[CD_MASK].reg);
}

static void operate(struct cd_code *code, const struct cd_step *step, int to, const struct cd_place *operands)
{
    enum cd_instruction instruction = step->instruction;
    int a = step->operands[CD_A] ? operands[CD_A].reg % CD_FIRST_MASK : 0;
    int mask = step->operands[CD_MASK] ? operands[CD_MASK].reg : 0;
    struct operand b = operand_of(operands[CD_B]);
    if (instruction == CD_I_TABLE || instruction == CD_I_GET || instruction >= CD_I_PUT) {
        use_column(code, step, to, operands);
    } else if (instruction == CD_I_AWAKE) {
        load_awake(code, to);
    } else if (is_wide(code) && instruction >= CD_I_AND) {
        vex(code, mask_opcodes[instruction], true, to - CD_FIRST_MASK, a, b);
    } else if (instruction == CD_I_PRODUCT_LESS || instruction == CD_I_LESS_PRODUCT) {
        if (to != a)
            move(code, false, to, in_register(a));
        vector(code, opcodes[instruction], to, mask, b, 0);
    } else if (is_wide(code)) {
        if (instruction == CD_I_TALLY && to != a) /* the lanes outside a mask keep what `to` had */
            move(code, false, to, in_register(a));
        vector(code, instruction == CD_I_BLEND ? blend_by_mask : opcodes[instruction], to % CD_FIRST_MASK, a,
               b, mask);
    } else {
        vector(code, opcodes[instruction], to, a, instruction == CD_I_TALLY ? in_register(mask) : b, 0);
        if (instruction == CD_I_BLEND)
            EMIT(code, (uint8_t)(mask << 4));
    }
    if (instruction == CD_I_COMPARE)
        EMIT(code, predicates[step->detail]);
    if (instruction == CD_I_ROUND)
        EMIT(code, (uint8_t)(step->detail | 8)); /* with no exception */
}

static void use_byte_column(struct cd_code *code, const struct cd_step *step, int to,
                            const struct cd_place *operands)
{
    load_pointer(code, RAX, cd_column_offset(step->detail));
    if (step->instruction == CD_I_GET) {
        move(code, false, to, indexed(RAX, R12, 0));
    } else if (step->instruction == CD_I_GET_BITS) {
        vector(code, broadcast_word, to, 0, indexed(RAX, R13, 2), 0);
    } else if (step->instruction == CD_I_PUT) {
        move(code, true, operands[CD_A].reg, indexed(RAX, R12, 0));
    } else {
        lanes_to_edx(code, operands[CD_MASK].reg);
        EMIT(code, 0x42, 0x89, 0x14, 0xA8); /* mov [rax + 4 * r13], edx */
    }
    if (step->instruction == CD_I_ASK) {
        EMIT(code, 0x09); /* or */
        emit_operands(code, RDX, at(RBX, offsetof(struct cd_frame, asked)));
    }
}

/* Each load is placed so that its octet falls in its own quarter. Short ones cross fewer cache lines. */
static void gather_octets(struct cd_code *code, int to, int32_t offset)
{
    vex(code, load_vector, false, to, 0, at(R8, offset));
    vex(code, blend_words, false, to, to, at(R8 + 1, offset - CD_OCTET));
    EMIT(code, 0x0C);
    vex(code, insert_half, true, to, to, at(R8 + 2, offset));
    EMIT(code, 1);
    vex(code, blend_words, true, to, to, at(R8 + 3, offset - 3 * CD_OCTET));
    EMIT(code, 0xC0);
}

static void operate_on_bytes(struct cd_code *code, const struct cd_step *step, int to,
                             const struct cd_place *operands)
{
    enum cd_instruction instruction = step->instruction;
    if (instruction == CD_I_GATHER) {
        gather_octets(code, to, step->detail);
        return;
    }
    if (instruction <= CD_I_GET_BITS || instruction >= CD_I_PUT) {
        use_byte_column(code, step, to, operands);
        return;
    }
    bool is_order = instruction == CD_I_COMPARE && step->detail == CD_IS_GREATER;
    vector(code, is_order ? greater_bytes : byte_opcodes[instruction], to, operands[CD_A].reg,
           operand_of(operands[instruction == CD_I_TALLY ? CD_MASK : CD_B]), 0);
    if (instruction == CD_I_BLEND)
        EMIT(code, (uint8_t)(operands[CD_MASK].reg << 4));
}

static size_t skip(struct cd_code *code, int mask)
{
    if (is_wide(code)) {
        vex(code, test_mask, false, mask - CD_FIRST_MASK, 0, in_register(mask));
    } else {
        lanes_to_edx(code, mask);
        EMIT(code, 0x85, 0xD2); /* test edx, edx */
    }
    EMIT(code, 0x0F, 0x84, 0, 0, 0, 0); /* jz */
    return code->bytes.count;
}

static void join(struct cd_code *code, size_t jump)
{
    int32_t distance = (int32_t)(code->bytes.count - jump);
    memcpy(code->bytes.items + jump - sizeof distance, &distance, sizeof distance);
}

static void call(struct cd_code *code, int32_t offset, int mask)
{
    lanes_to_edx(code, mask);
    general(code, 0x8D, RDI, at(RBX, offset)); /* lea */
    general(code, 0x8D, RSI, at(R15, code->part * HALF));
    EMIT(code, 0xC5, 0xF8, 0x77, 0xFF, 0x17); /* vzeroupper; call [rdi] */
}

static void load_lists(struct cd_code *code)
{
    load_pointer(code, RSI, offsetof(struct cd_frame, planes));
    load_pointer(code, RDI, offsetof(struct cd_frame, slots));
}

static void begin(struct cd_code *code)
{
    EMIT(code, 0xF3, 0x0F, 0x1E, 0xFA);                         /* endbr64 */
    EMIT(code, 0x53, 0x55, 0x41, 0x54, 0x41, 0x55, 0x41, 0x56); /* push rbx, rbp, r12, r13, r14 */
    EMIT(code, 0x41, 0x57, 0x50);                               /* push r15, and rax to align the stack */
    EMIT(code, 0x48, 0x89, 0xFB, 0x45, 0x31, 0xE4);             /* mov rbx, rdi; xor r12d, r12d */
    EMIT(code, 0x45, 0x31, 0xED);                               /* xor r13d, r13d */
    for (int i = 0; (size_t)i < kept_columns(code); i++)
        load_pointer(code, R8 + i, cd_column_offset(CD_GROUP_COLUMN + i));
    if (!code->calls)
        load_lists(code);
}

static void begin_turn(struct cd_code *code)
{
    if (code->calls)
        load_lists(code);
    EMIT(code, 0x46, 0x8B, 0x3C, 0xAF); /* mov r15d, [rdi + 4 * r13] */
    EMIT(code, 0x4E, 0x8D, 0x34, 0xFE); /* lea r14, [rsi + 8 * r15] */
    if (!is_wide(code) && (code->reads_awake || !code->takes_every_half)) {
        load_pointer(code, RAX, offsetof(struct cd_frame, awake));
        EMIT(code, 0x42, 0x0F, 0xB6, 0x2C, 0x28); /* movzx ebp, byte [rax + r13] */
        EMIT(code, 0xC1, 0xE5, 0x05);             /* shl ebp, 5 */
    }
}

static void begin_octets(struct cd_code *code)
{
    for (int i = 0; i < CD_OCTETS_A_TURN; i++) {
        EMIT(code, 0x44, 0x8B, (uint8_t)(0x47 | i << 3), (uint8_t)(4 * i)); /* mov r8d + i, [rdi + 4 * i] */
        general(code, 0x03, R8 + i, in_register(RSI));                      /* add */
    }
    EMIT(code, 0x48, 0x83, 0xC7, 4 * CD_OCTETS_A_TURN); /* add rdi */
}

/* The first half has left the second's masks empty, which is right if none of its cells is awake. */
static size_t begin_second_half(struct cd_code *code)
{
    size_t jump = 0;
    if (!code->takes_every_half) {
        general(code, 0x3B, RBP, at(RBX, offsetof(struct cd_frame, least_for_second_half))); /* cmp */
        EMIT(code, 0x0F, 0x82, 0, 0, 0, 0);                                                  /* jb */
        jump = code->bytes.count;
    }
    EMIT(code, 0x49, 0x83, 0xC6, HALF_BYTES); /* add r14, 32 */
    return jump;
}

static void end(struct cd_code *code, size_t turn)
{
    EMIT(code, 0x49, 0xFF, 0xC5);                                             /* inc r13 */
    EMIT(code, 0x49, 0x83, 0xC4, is_narrow(code) ? CD_BYTE_LANES : CD_OCTET); /* add r12 */
    general(code, 0x3B, R12, at(RBX, offsetof(struct cd_frame, lanes)));      /* cmp */
    EMIT(code, 0x0F, 0x82);                                                   /* jb */
    emit_word(code, (int32_t)turn - (int32_t)(code->bytes.count + sizeof(int32_t)));
    EMIT(code, 0xC5, 0xF8, 0x77, 0x58, 0x41, 0x5F);             /* vzeroupper; pop rax, r15 */
    EMIT(code, 0x41, 0x5E, 0x41, 0x5D, 0x41, 0x5C, 0x5D, 0x5B); /* pop r14, r13, r12, rbp, rbx */
    EMIT(code, 0xC3);                                           /* ret */
}

const struct cd_machine cd_avx2 = {4,    0xFFFF, 0xFFFF,  5,    true, begin, begin_turn,       end,
                                   load, store,  operate, skip, join, call,  begin_second_half};

const struct cd_machine cd_avx2_bytes = {
    CD_BYTE_LANES, 0xFFFF, 0xFFFF,           5,    true, begin, begin_octets, end,
    load,          store,  operate_on_bytes, skip, join};

/* k0 cannot mask an instruction. */
const struct cd_machine cd_avx512 = {
    8,    0xFFFFFFFF, 0xFEULL << CD_FIRST_MASK, 12, true, begin, begin_turn, end, load, store, operate, skip,
    join, call};
