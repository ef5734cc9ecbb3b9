/* The bytes of x86-64 instructions: plain, with a VEX prefix, and with an EVEX one. */
#ifndef CD_X86_ENCODING_H
#define CD_X86_ENCODING_H

#include "native/machine.h"

enum { RAX = 0, RDX = 2, RBX = 3, NO_INDEX = 4, RDI = 7, R12 = 12, R13 = 13, R14 = 14, R15 = 15 };
enum { RBP = 5, RSI = 6, R8 = 8 };

/* The map is 1 for 0F, 2 for 0F38 and 3 for 0F3A; all of these have the prefix 66. */
struct opcode {
    uint8_t map, code;
};

/* A register, or memory at base + (index << scale) + displacement. */
struct operand {
    int reg, base, index, scale;
    int32_t displacement;
};

#define EMIT(code, ...)                                                                                      \
    cd_append((code)->context, &(code)->bytes, (const uint8_t[]){__VA_ARGS__},                               \
              sizeof((const uint8_t[]){__VA_ARGS__}))

static inline void emit_word(struct cd_code *code, int32_t word)
{
    cd_append(code->context, &code->bytes, &word, sizeof word);
}

static inline bool is_wide(const struct cd_code *code)
{
    return code->machine == &cd_avx512;
}

/* Masks are numbered from 0 again, as the instruction says which kind it takes. */
static inline struct operand in_register(int reg)
{
    return (struct operand){.reg = reg % CD_FIRST_MASK};
}

static inline struct operand at(int base, int32_t displacement)
{
    return (struct operand){CD_IN_MEMORY, base, NO_INDEX, 0, displacement};
}

static inline struct operand indexed(int base, int index, int scale)
{
    return (struct operand){CD_IN_MEMORY, base, index, scale, 0};
}

/* The bits R, X and B, which extend the registers' numbers. */
static inline int extensions(int reg, struct operand operand)
{
    return (reg >> 3 & 1) << 2 |
           (operand.reg == CD_IN_MEMORY ? (operand.index >> 3) << 1 | operand.base >> 3 : operand.reg >> 3);
}

static inline void emit_operands(struct cd_code *code, int reg, struct operand operand)
{
    if (operand.reg != CD_IN_MEMORY) {
        EMIT(code, (uint8_t)(0xC0 | (reg & 7) << 3 | (operand.reg & 7)));
        return;
    }
    EMIT(code, (uint8_t)(0x84 | (reg & 7) << 3),
         (uint8_t)(operand.scale << 6 | (operand.index & 7) << 3 | (operand.base & 7)));
    emit_word(code, operand.displacement);
}

static inline void general(struct cd_code *code, uint8_t opcode, int reg, struct operand operand)
{
    EMIT(code, (uint8_t)(0x48 | extensions(reg, operand)), opcode);
    emit_operands(code, reg, operand);
}

static inline void vex(struct cd_code *code, struct opcode opcode, bool long_form, int reg, int first,
                       struct operand second)
{
    EMIT(code, 0xC4, (uint8_t)((extensions(reg, second) ^ 7) << 5 | opcode.map),
         (uint8_t)((~first & 15) << 3 | long_form << 2 | 1), opcode.code);
    emit_operands(code, reg, second);
}

/* An instruction on whole vectors. `mask` is 0 for none. */
static inline void vector(struct cd_code *code, struct opcode opcode, int reg, int first,
                          struct operand second, int mask)
{
    if (!is_wide(code)) {
        vex(code, opcode, true, reg, first, second);
        return;
    }
    EMIT(code, 0x62, (uint8_t)((extensions(reg, second) ^ 7) << 5 | (~reg & 16) | opcode.map),
         (uint8_t)(0x85 | (~first & 15) << 3), (uint8_t)(0x40 | (~first & 16) >> 1 | (mask & 7)),
         opcode.code);
    emit_operands(code, reg, second);
}

#endif
