/* With the option "check": finds the bytes of an output that nothing wrote, such as a struct's padding.
 *
 * Such bytes are whatever lay on the stack, so the stack is painted before an atomic's function runs. The
 * kernel makes each call twice in a row, and the output function gets another paint each time: a byte that
 * follows the paint was never written. Transitions always get one pattern, since padding does no harm while
 * it stays in the state, and an output that holds the pattern has taken its padding from there, or from
 * weft_alloc(), which the kernel paints alike. */
#include <string.h>

#define XXH_INLINE_ALL
#include <xxhash.h>

#include "simulator/simulator.h"

enum { PAINTED_WORDS = 2048, CLEARANCE = 256, FIRST_PAINT = 0xA5, SECOND_PAINT = 0x5A };
static const uint32_t transition_paint = WEFT_UNWRITTEN;

struct wd_checker {
    WD_ARRAY(unsigned char) first; /* the values put under the first paint, end to end */
    uint64_t call;                 /* identifies the call that put them */
    size_t compared;
    bool repeating;
    weft_atomic wrapper;
};

/* Without the memory for it, the kernel's own check remains. */
void wd_checker_create(weft_devs *devs)
{
    devs->checker = weft_reserve(devs->sim, NULL, sizeof *devs->checker);
}

/* A sanitizer would put gaps in the paint, and make calls that spoil it. */
#define UNINSTRUMENTED __attribute__((noinline, no_sanitize_address))

static UNINSTRUMENTED void paint_stack(uint32_t paint)
{
    uint32_t words[PAINTED_WORDS];
    for (size_t i = 0; i < PAINTED_WORDS; i++)
        words[i] = paint;
    __asm__ volatile("" : : "r"(words) : "memory");
}

/* A constant would let the compiler make the room before the painting, as part of the frame. */
static inline size_t cleared(void)
{
    size_t size = CLEARANCE;
    __asm__ volatile("" : "+r"(size) : : "memory");
    return size;
}

/* The top of a frame cannot be painted, so the call is made from some way below. */
#define ON_PAINT(paint, call)                                                                                \
    do {                                                                                                     \
        paint_stack(paint);                                                                                  \
        void *clearance = __builtin_alloca(cleared());                                                       \
        call;                                                                                                \
        __asm__ volatile("" : : "r"(clearance) : "memory");                                                  \
    } while (0)

static const weft_atomic *type_of(const weft_object *self)
{
    return wd_model_of(weft_context(self), weft_self(self))->shape->type;
}

static UNINSTRUMENTED void painted_init(weft_object *self, void *state)
{
    const weft_atomic *type = type_of(self);
    ON_PAINT(transition_paint, type->init(self, state));
}

static UNINSTRUMENTED void painted_internal(weft_object *self, void *state)
{
    const weft_atomic *type = type_of(self);
    ON_PAINT(transition_paint, type->internal(self, state));
}

static UNINSTRUMENTED void painted_external(weft_object *self, void *state, double elapsed,
                                            const weft_input *bag, size_t count)
{
    const weft_atomic *type = type_of(self);
    ON_PAINT(transition_paint, type->external(self, state, elapsed, bag, count));
}

static UNINSTRUMENTED void painted_confluent(weft_object *self, void *state, const weft_input *bag,
                                             size_t count)
{
    const weft_atomic *type = type_of(self);
    ON_PAINT(transition_paint, type->confluent(self, state, bag, count));
}

static UNINSTRUMENTED void painted_output(weft_object *self, const void *state)
{
    const weft_atomic *type = type_of(self);
    struct wd_checker *checker = ((const weft_devs *)weft_context(self))->checker;
    uint64_t call = XXH3_64bits_withSeed(state, type->state_size, weft_self(self));
    call = XXH3_64bits_withSeed(&(double){weft_now(self)}, sizeof(double), call);
    checker->repeating = !checker->repeating && call == checker->call;
    checker->call = call;
    checker->compared = 0;
    if (!checker->repeating)
        checker->first.count = 0;
    ON_PAINT(0x01010101U * (checker->repeating ? SECOND_PAINT : FIRST_PAINT), type->output(self, state));
}

const weft_atomic *wd_checker_wrap(struct wd_checker *checker, const weft_atomic *type)
{
    weft_atomic *wrapper = &checker->wrapper;
    *wrapper = *type;
    wrapper->init = type->init ? painted_init : NULL;
    wrapper->internal = type->internal ? painted_internal : NULL;
    wrapper->external = type->external ? painted_external : NULL;
    wrapper->confluent = type->confluent ? painted_confluent : NULL;
    wrapper->output = type->output ? painted_output : NULL;
    return wrapper;
}

/* The bytes from `start` up to `end`; empty if they are equal. */
struct range {
    size_t start, end;
};

static struct range find_transition_paint(const unsigned char *value, size_t size)
{
    for (size_t at = 0; at + sizeof transition_paint <= size; at += sizeof transition_paint)
        if (!memcmp(value + at, &transition_paint, sizeof transition_paint))
            return (struct range){at, at + sizeof transition_paint};
    return (struct range){0, 0};
}

static struct range find_changed_paint(const unsigned char *first, const unsigned char *second, size_t size)
{
    size_t start = 0;
    while (start < size && first[start] == second[start])
        start++;
    size_t end = start;
    while (end < size && first[end] == FIRST_PAINT && second[end] == SECOND_PAINT)
        end++;
    return (struct range){start, end};
}

void wd_checker_inspect(const weft_devs *devs, weft_object *self, const char *port, const void *value,
                        size_t size)
{
    struct wd_checker *checker = devs->checker;
    struct range unwritten = find_transition_paint(value, size);
    if (!size)
        return;
    if (!checker->repeating) {
        if (wd_room(devs->sim, &checker->first.items, &checker->first.capacity, checker->first.count + size,
                    1)) {
            memcpy(checker->first.items + checker->first.count, value, size);
            checker->first.count += size;
        }
    } else if (unwritten.start == unwritten.end && checker->compared + size <= checker->first.count) {
        unwritten = find_changed_paint(checker->first.items + checker->compared, value, size);
        checker->compared += size;
    }
    if (unwritten.start < unwritten.end)
        weft_fail(
            self,
            "check failed: bytes %zu to %zu of the value on port %s were never written, as with a struct's "
            "padding; list its fields with weft_devs_declare_fields, or clear it with memset",
            unwritten.start, unwritten.end - 1, port);
}
