#include "native/routine.h"

#include <string.h>
#include <sys/mman.h>

const struct cd_machine *cd_machine_for(const struct cd_lanes *lanes)
{
#ifdef __x86_64__
    return lanes == &cd_lanes_avx512 ? &cd_avx512 : lanes == &cd_lanes_avx2 ? &cd_avx2 : NULL;
#elif defined(__aarch64__)
    (void)lanes;
    return &cd_neon;
#else
    (void)lanes;
    return NULL;
#endif
}

const struct cd_machine *cd_narrow_machine_for(const struct cd_lanes *lanes)
{
#ifdef __x86_64__
    return cd_machine_for(lanes) ? &cd_avx2_bytes : NULL;
#else
    (void)lanes;
    return NULL;
#endif
}

/* The memory is never writable and executable at once. */
static void *install(const struct cd_bytes *code)
{
    char *memory = mmap(NULL, code->count, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (memory == MAP_FAILED)
        return NULL;
    memcpy(memory, code->items, code->count);
    __builtin___clear_cache(memory, memory + code->count);
    if (!mprotect(memory, code->count, PROT_READ | PROT_EXEC))
        return memory;
    munmap(memory, code->count);
    return NULL;
}

static struct cd_frame_plan plan_frame(const struct cd_listing *listing)
{
    struct cd_frame_plan plan = {(size_t)cd_column_offset((int32_t)listing->columns)};
    plan.constants += -plan.constants % CD_OCTET_BYTES;
    plan.calls = plan.constants + listing->constants.count * CD_OCTET_BYTES;
    plan.size = plan.calls + listing->calls.count * sizeof(struct cd_call);
    return plan;
}

static void fill_frame(struct cd_context *context, struct cd_routine *routine,
                       const struct cd_frame_plan *plan)
{
    const struct cd_listing *listing = &routine->listing;
    char *frame = cd_new_aligned(context, plan->size);
    routine->frame = (struct cd_frame *)frame;
    routine->constants = (double(*)[CD_OCTET])(frame + plan->constants);
    routine->calls = (struct cd_call *)(frame + plan->calls);
    for (size_t bits = 0; bits < 16; bits++)
        for (size_t lane = 0; lane < 4; lane++)
            routine->frame->lane_masks[bits][lane] = -(bits >> lane & 1);
    for (size_t i = 0; i < listing->constants.count; i++)
        for (size_t at = 0; at < CD_OCTET_BYTES; at += sizeof(struct cd_pattern))
            memcpy((char *)routine->constants[i] + at, &listing->constants.items[i],
                   sizeof(struct cd_pattern));
    for (size_t i = 0; i < listing->calls.count; i++)
        routine->calls[i].node = listing->calls.items[i];
}

const char *cd_routine_assemble(struct cd_routine *routine, const struct cd_machine *machine,
                                struct cd_context *context, const char *refusal)
{
    struct cd_listing *listing = &routine->listing;
    if (!refusal) {
        struct cd_code code = {context, machine};
        struct cd_frame_plan plan = plan_frame(listing);
        cd_assemble(&code, listing, &plan);
        fill_frame(context, routine, &plan);
        routine->run = (void (*)(struct cd_frame *))install(&code.bytes);
        routine->code_size = code.bytes.count;
        refusal = routine->run ? NULL : "the system forbids code that is made at run time";
        cd_resize(context, code.bytes.items, 0, 0);
    }
    listing->steps.items = cd_resize(context, listing->steps.items, 0, 0);
    listing->steps.count = listing->steps.capacity = 0;
    return refusal;
}

const char *cd_routine_make(struct cd_routine *routine, const struct cd_machine *machine,
                            struct cd_program *program, uint32_t set, const struct cd_storage *storage)
{
    return cd_routine_assemble(routine, machine, program->graph.context,
                               cd_lower(program, set, storage, &routine->listing));
}

void cd_routine_free(struct cd_routine *routine)
{
    if (routine->run)
        munmap((void *)routine->run, routine->code_size);
    routine->run = NULL;
}
