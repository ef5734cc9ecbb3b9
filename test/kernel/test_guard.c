/* A handler that runs too early must not kill the run, and one that faults in order must fail it in good
 * order. */
#include <signal.h>
#include <stdlib.h>
#include <sys/mman.h>

#include "support/suites.h"

enum fault { BAD_ACCESS, ABORT, OVERFLOW, SPIN, BAD_PAYLOAD, SPIN_SENDING, HUGE_STATE, HUGE_PAYLOAD, FAULTS };
enum { OPENER, STORE, LARGE = 1 << 20, SCARCE = 1 << 24 };

struct shop {
    enum fault fault;
    bool opens;
    volatile char *forbidden;
    int abandoned;
};

static __attribute__((noinline)) int recurse(volatile const int *depth)
{
    volatile int deeper[64] = {*depth + 1};
    return *depth < 0 ? 0 : recurse(deeper) + deeper[1];
}

static void go_wrong(weft_object *self, const struct shop *shop, volatile const int *open)
{
    if (shop->fault == BAD_ACCESS)
        *shop->forbidden = 1;
    else if (shop->fault == BAD_PAYLOAD)
        weft_send(self, OPENER, 1, (const void *)shop->forbidden, LARGE);
    else if (shop->fault == ABORT)
        abort();
    else if (shop->fault == OVERFLOW)
        recurse(open);
    else if (shop->fault == HUGE_STATE)
        weft_alloc(self, (size_t)1 << 35);
    else if (shop->fault == HUGE_PAYLOAD)
        weft_payload(self, SCARCE);
    while ((shop->fault == SPIN || shop->fault == SPIN_SENDING) && !*open)
        if (shop->fault == SPIN_SENDING)
            weft_free(self, weft_alloc(self, 8));
}

static void init(weft_object *self, void *state)
{
    (void)state;
    weft_send(self, weft_self(self), weft_self(self) == OPENER ? 0.5 : 2, NULL, 0);
}

/* The store is opened at time 1, by an object that is slow about it, and used at time 2. */
static void on_event(weft_object *self, void *state, const weft_event *event)
{
    const struct shop *shop = weft_context(self);
    int *open = state;
    if (weft_self(self) == OPENER && shop->opens)
        weft_send(self, STORE, 0.5, "open", 4);
    if (weft_self(self) == OPENER)
        return;
    weft_will_write(self, open, sizeof *open);
    weft_emit(self, "x", 1);
    weft_digest_add(self, 1 + (uint64_t)*open);
    *open += (int)event->size;
    if (!*open)
        go_wrong(self, shop, open);
}

static void note_abandon(void *context)
{
    ((struct shop *)context)->abandoned++;
}

static void count_output(void *count, const weft_output *output)
{
    (void)output;
    ++*(int *)count;
}

static void *allocate_little(void *context, size_t size)
{
    (void)context;
    return size < SCARCE ? malloc(size) : NULL;
}

static void release(void *context, void *memory)
{
    (void)context;
    free(memory);
}

static weft_sim *build(struct shop *shop, const char *options)
{
    weft_sim *sim = weft_create(&(weft_host){.allocate = allocate_little, .release = release});
    weft_type type = {"shop", sizeof(int), init, on_event, .declares_writes = true, .abandon = note_abandon};
    shop->forbidden = mmap(NULL, LARGE, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    set_options(sim, options);
    assert_ok(sim, weft_add_objects(sim, &type, 2, shop, NULL));
    return sim;
}

static void put_back(void *state, const void *note)
{
    *(int *)state = *(const int *)note;
}

/* As on_event(), by reverse computation. It faults between two writes. */
static void on_reversible_event(weft_object *self, void *state, const weft_event *event)
{
    volatile int *open = state;
    if (weft_self(self) == OPENER) {
        weft_send(self, STORE, 0.5, "open", 4);
        return;
    }
    int *note = weft_undo_note(self, sizeof *note);
    if (note)
        *note = *open;
    weft_undo_with(self, put_back);
    *open += (int)event->size + 1;
    if (*open == 1)
        go_wrong(self, weft_context(self), open);
    *open *= 3;
    weft_digest_add(self, (uint64_t)*open);
}

TEST(a_call_that_is_cut_short_is_taken_back_by_its_reverse_computation)
{
    struct shop shop = {ABORT};
    weft_sim *sim = sim_with("virtual-ranks=2 guard=on state-saving=incremental");
    weft_type type = {"shop", sizeof(int), init, on_reversible_event, .declares_writes = true};
    assert_ok(sim, weft_add_objects(sim, &type, 2, &shop, NULL));
    assert_ok(sim, weft_run(sim, 10));
    ck_assert_uint_eq(weft_result_digest(sim), 15 + 48);
    ck_assert_double_gt(total(sim, "calls_abandoned"), 0);
    weft_destroy(sim);
}
END_TEST

static const char *const protocols[] = {"", "state-saving=incremental", "state-saving=periodic check=on"};

LOOP_TEST(a_fault_on_a_speculative_state_is_undone, FAULTS *COUNT_OF(protocols))
{
    struct shop shop = {(enum fault)(_i % FAULTS), true};
    weft_sim *sim = build(&shop, shop.fault >= HUGE_STATE ? "virtual-ranks=2" : "virtual-ranks=2 guard=on");
    int outputs = 0;
    set_options(sim, protocols[_i / FAULTS]);
    weft_set_output(sim, count_output, &outputs);
    assert_ok(sim, weft_run(sim, 10));
    ck_assert_uint_eq(weft_result_digest(sim), 1 + 5);
    ck_assert_int_eq(outputs, 2);
    ck_assert_double_lt(total(sim, "peak_kernel_bytes"), LARGE);
    ck_assert_int_eq(shop.abandoned, 1);
    ck_assert_double_eq(total(sim, "calls_abandoned"), 1);
    ck_assert_double_ge(total(sim, "rollbacks"), 1);
    weft_destroy(sim);
}
END_TEST

LOOP_TEST(a_fault_on_a_safe_event_fails_the_run_by_name, 3 * (SPIN + 1))
{
    static const char *const causes[] = {"SIGSEGV", "SIGABRT", "stack overflow", "call-seconds"};
    static const char *const ranks[] = {"", "virtual-ranks=2", "virtual-ranks=2 state-saving=copy"};
    struct shop shop = {(enum fault)(_i / 3), false};
    weft_sim *sim = build(&shop, "guard=on call-seconds=0.1");
    set_options(sim, ranks[_i % 3]);
    assert_error(sim, weft_run(sim, 10), WEFT_ERROR_MODEL, "shop 1 at time 2: the handler ");
    assert_has(weft_error(sim), causes[shop.fault]);
    weft_destroy(sim);
}
END_TEST

static volatile sig_atomic_t host_signals;

static void count_signal(int number)
{
    (void)number;
    host_signals++;
}

static bool is_hosts(int number)
{
    struct sigaction action;
    return !sigaction(number, NULL, &action) && action.sa_handler == count_signal;
}

TEST(the_hosts_signals_are_passed_on_and_its_handlers_put_back)
{
    struct shop shop = {BAD_ACCESS, true};
    weft_sim *plain = build(&shop, ""), *first = build(&shop, "guard=on"), *second = build(&shop, "guard=on");
    signal(SIGSEGV, count_signal);
    signal(SIGVTALRM, count_signal);
    assert_ok(plain, weft_advance(plain, 1));
    ck_assert(is_hosts(SIGSEGV));
    assert_ok(first, weft_advance(first, 1));
    assert_ok(second, weft_advance(second, 1));
    weft_destroy(first);
    ck_assert(!is_hosts(SIGSEGV));
    raise(SIGSEGV);
    raise(SIGVTALRM);
    ck_assert_int_eq(host_signals, 2);
    assert_ok(second, weft_finish(second));
    ck_assert(is_hosts(SIGSEGV) && is_hosts(SIGVTALRM));
    weft_destroy(second);
    weft_destroy(plain);
}
END_TEST
