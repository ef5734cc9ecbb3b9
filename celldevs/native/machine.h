/* What the register allocator needs of a processor, and the memory that the code works in. */
#ifndef CD_MACHINE_H
#define CD_MACHINE_H

#include "native/listing.h"

/* Registers below CD_FIRST_MASK hold vectors. */
enum { CD_FIRST_MASK = 32, CD_REGISTERS = 40, CD_IN_MEMORY = -1, CD_OCTET_BYTES = CD_OCTET * sizeof(double) };

/* Narrow code takes several octets in a turn, wherever each lies. */
enum { CD_OCTETS_A_TURN = 4, CD_BYTE_LANES = CD_OCTETS_A_TURN * CD_OCTET };

/* An octet's second half may be left without values if none of its cells is awake. These are compared with 32
 * times the octet's awake cells. */
enum { CD_EVERY_HALF = 0, CD_AWAKE_HALVES = 32 << CD_OCTET / 2 };

/* The code takes one argument, this, and goes through the octets in it. Constants, calls and spilled values
 * follow the columns. */
struct cd_frame {
    size_t lanes; /* eight for each octet, and not 0 */
    void *planes;
    const uint32_t *slots; /* each octet's first */
    const uint8_t *awake;
    uint64_t lane_masks[16][4];     /* by their bits */
    uint64_t least_for_second_half; /* CD_EVERY_HALF or CD_AWAKE_HALVES */
    uint32_t asked;                 /* see CD_I_ASK */
    void *columns[];
};

/* Where the code leaves the arguments of a call, and finds the result. Lane 0 is the cell at `slot`. */
struct cd_call {
    void (*function)(struct cd_call *call, uint32_t slot, uint32_t lanes);
    const struct cd_node *node;
    void *context;
    uint64_t count, batch; /* these four are the function's, to remember what it has done */
    uint32_t slot, done;
    _Alignas(CD_OCTET_BYTES) double a[CD_OCTET], b[CD_OCTET], result[CD_OCTET];
};

/* A register, or memory so many bytes from the frame or from the cells. */
struct cd_place {
    int reg;
    bool in_cells;
    int32_t offset;
};

struct cd_code {
    struct cd_context *context;
    const struct cd_machine *machine;
    struct cd_bytes bytes;
    int part; /* 1 while the steps are made for an octet's second half */
    bool calls, reads_awake, takes_every_half, twins; /* of the whole listing */
    size_t columns;
};

struct cd_machine {
    size_t lanes;
    uint64_t vectors, masks; /* the registers free for each; the same ones if masks are vectors */
    int most_pinned;         /* constants that stay in registers */
    bool reads_memory;       /* an instruction's operand `b` may be there */

    void (*begin)(struct cd_code *code);
    void (*begin_turn)(struct cd_code *code);
    void (*end)(struct cd_code *code, size_t turn);
    void (*load)(struct cd_code *code, int reg, struct cd_place from);
    void (*store)(struct cd_code *code, int reg, struct cd_place to);
    /* `to` may be the register of operand `a`, but of no other. With mask registers, a comparison may have
     * a mask, and is false outside it. */
    void (*operate)(struct cd_code *code, const struct cd_step *step, int to,
                    const struct cd_place operands[CD_OPERANDS]);
    /* Jumps if the mask is empty, to where join() is given what this returns. */
    size_t (*skip)(struct cd_code *code, int mask);
    void (*join)(struct cd_code *code, size_t skip);
    /* Calls the cd_call at `offset` in the frame, which keeps no vector or mask register. */
    void (*call)(struct cd_code *code, int32_t offset, int mask);
    /* Optional: a turn is then a whole octet, with the steps twice. This may jump over the second, as skip()
     * does, or return 0. */
    size_t (*begin_second_half)(struct cd_code *code);
};

extern const struct cd_machine cd_avx2, cd_avx2_bytes, cd_avx512, cd_neon;

/* In bytes from the frame's start, each a multiple of CD_OCTET_BYTES. */
struct cd_frame_plan {
    size_t constants, calls, size;
};

/* native/allocate.c. Appends the code, and adds room for spills to the plan's size. It uses up the steps. */
void cd_assemble(struct cd_code *code, struct cd_listing *listing, struct cd_frame_plan *plan);

static inline int32_t cd_column_offset(int32_t column)
{
    return (int32_t)(offsetof(struct cd_frame, columns) + (size_t)column * sizeof(void *));
}

#endif
