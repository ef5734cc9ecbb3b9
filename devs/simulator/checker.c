/* With the option "check": finds the bytes of an output that nothing wrote, such as a struct's padding.
 *
 * Such bytes are whatever lay on the stack, so the stack is painted before an atomic's function runs. The
 * kernel makes each call twice in a row, and the output function gets another paint each time: a byte that
 * follows the paint was never written. Transitions always get one pattern, since padding does no harm while
 * it stays in the state, and an output that holds the pattern has taken its padding from there. */
#include <string.h>

#define XXH_INLINE_ALL
#include <xxhash.h>

#include "simulator/simulator.h"

enum { PAINTED_WORDS = 2048, CLEARANCE = 256, FIRST_PAINT = 0xA5, SECOND_PAINT = 0x5A };
static const uint32_t transition_paint = 0xF9D7B3A7;

struct wd_checker {
    WD_ARRAY(unsigned char) first; /* the values put under the first paint, end to end */
    uint64_t call;                 /* identifies the call that put them */
    size_t compared;
    bool repeating;
};

/* Without the memory for it, the kernel's own check remains. */
void wd_checker_create(weft_devs *devs)
{
    devs->checker = weft_reserve(devs->sim, NULL, sizeof *devs->checker);
}

static __attribute__((noinline)) void paint_stack(uint32_t paint)
{
    uint32_t words[PAINTED_WORDS];
    for (size_t i = 0; i < PAINTED_WORDS; i++)
        words[i] = paint;
    __asm__ volatile("" : : "r"(words) : "memory");
}

/* The top of a frame cannot be painted, so the function starts some way below. */
static __attribute__((noinline)) void call_on_paint(void (*function)(void *), void *argument)
{
    char clearance[CLEARANCE];
    function(argument);
    __asm__ volatile("" : : "r"(clearance) : "memory");
}

void wd_checker_transit(void (*transit)(void *), void *argument)
{
    paint_stack(transition_paint);
    call_on_paint(transit, argument);
}

struct output {
    weft_object *self;
    const weft_atomic *type;
    const void *state;
};

static void call_output(void *argument)
{
    const struct output *output = argument;
    output->type->output(output->self, output->state);
}

void wd_checker_output(struct wd_checker *checker, weft_object *self, const weft_atomic *type,
                       const struct wd_simulator *simulator)
{
    uint64_t call = XXH3_64bits_withSeed(simulator, sizeof *simulator + type->state_size, weft_self(self));
    checker->repeating = !checker->repeating && call == checker->call;
    checker->call = call;
    checker->compared = 0;
    if (!checker->repeating)
        checker->first.count = 0;
    paint_stack(0x01010101U * (checker->repeating ? SECOND_PAINT : FIRST_PAINT));
    call_on_paint(call_output, &(struct output){self, type, simulator->state});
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
