#include "guard/guard.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "guard/runtime.h"

enum { TICK = SIGVTALRM, SIGNAL_STACK = 1 << 18, PATIENCE = 4 };

/* A speculative call is spinning when it has taken this long, and PATIENCE times as long as any that
 * returned. To be wrong about that only makes the object wait. */
static const double tick_seconds = 0.01, retry_seconds = 0.001, least_spin_seconds = 0.05;

static const struct {
    int number;
    const char *meaning;
} watched[] = {{SIGSEGV, "SIGSEGV (a bad memory access, or a stack overflow)"},
               {SIGBUS, "SIGBUS (a bad memory access)"},
               {SIGFPE, "SIGFPE (an integer division by zero, or an overflowing one)"},
               {SIGILL, "SIGILL (an illegal instruction)"},
               {SIGTRAP, "SIGTRAP (a trap)"},
               {SIGABRT, "SIGABRT (a failed assert, an uncaught exception, or abort)"},
               {TICK, NULL}};

enum { WATCHED = sizeof watched / sizeof watched[0] };

static pthread_mutex_t installing = PTHREAD_MUTEX_INITIALIZER;
static size_t installations;
static struct sigaction found[WATCHED];

/* Initial-exec, as a signal handler may not allocate. */
static _Thread_local __attribute__((tls_model("initial-exec"))) struct {
    struct wf_guard *volatile guard; /* while it calls handlers */
    struct wf_guard *ticker;         /* whose timer may be running */
    void *signal_stack;              /* if it is ours */
    size_t attachments;
} this_thread;

static void pass_on(int number, siginfo_t *info, void *context)
{
    size_t i = 0;
    while (watched[i].number != number)
        i++;
    struct sigaction action = found[i];
    if (action.sa_handler == SIG_IGN && info->si_code <= 0)
        return;
    if (action.sa_handler == SIG_DFL || action.sa_handler == SIG_IGN) {
        signal(number, SIG_DFL);
        raise(number);
        return;
    }
    /* As the system would have done for it. Returning from here puts the mask back. */
    if ((unsigned)action.sa_flags & SA_RESETHAND)
        found[i] = (struct sigaction){.sa_handler = SIG_DFL};
    if (!(action.sa_flags & SA_NODEFER))
        sigaddset(&action.sa_mask, number);
    pthread_sigmask(SIG_BLOCK, &action.sa_mask, NULL);
    if (action.sa_flags & SA_SIGINFO)
        action.sa_sigaction(number, info, context);
    else
        action.sa_handler(number);
}

static void set_timer(struct wf_guard *guard, double seconds)
{
    guard->ticking = true;
    timer_settime(guard->timer, 0, &(struct itimerspec){.it_value.tv_nsec = (long)(seconds * 1e9)}, NULL);
}

/* The timer fires once, and is set again only while events run, so the host is not interrupted for long. */
static void on_tick(struct wf_guard *guard, const void *context)
{
    struct wf_call *call = guard->call;
    const struct wf_options *options = call->node->options;
    bool same_call = call->object && call->input == guard->input_at_tick &&
                     call->node->counters.events_processed == guard->events_at_tick;
    if (!same_call && guard->call_seconds > guard->longest_seconds)
        guard->longest_seconds = guard->call_seconds;
    guard->call_seconds = same_call ? guard->call_seconds + tick_seconds : 0;
    guard->input_at_tick = call->input;
    guard->events_at_tick = call->node->counters.events_processed;

    bool spins = !call->safe && guard->call_seconds > least_spin_seconds &&
                 guard->call_seconds > PATIENCE * guard->longest_seconds;
    bool overdue = options->call_seconds > 0 && guard->call_seconds > options->call_seconds;
    if (call->coasting || (!spins && !overdue)) {
        set_timer(guard, tick_seconds);
    } else if (call->in_kernel || wf_runtime_was_interrupted(context)) {
        set_timer(guard, retry_seconds);
    } else {
        guard->call_seconds = 0;
        guard->ticking = false;
        wf_call_abandon(call, TICK);
    }
}

static void on_signal(int number, siginfo_t *info, void *context)
{
    int saved_errno = errno;
    struct wf_guard *guard = this_thread.guard;
    bool self_inflicted = info->si_code > 0 || (info->si_code == SI_TKILL && info->si_pid == getpid());
    if (number == TICK && info->si_code == SI_TIMER && info->si_value.sival_ptr == &installations) {
        if (guard)
            on_tick(guard, context);
        else
            this_thread.ticker = NULL;
    } else if (number != TICK && self_inflicted && guard && guard->call->object) {
        guard->call_seconds = 0;
        wf_call_abandon(guard->call, number);
    } else {
        pass_on(number, info, context);
    }
    errno = saved_errno;
}

void wf_guard_install(struct wf_guard *guard)
{
    /* With SA_NODEFER, jumping out of the handler needs no system call to mend the signal mask. */
    struct sigaction action = {.sa_sigaction = on_signal,
                               .sa_flags = SA_SIGINFO | SA_ONSTACK | SA_NODEFER | SA_RESTART};
    pthread_mutex_lock(&installing);
    if (!installations++) {
        wf_runtime_locate();
        for (size_t i = 0; i < WATCHED; i++)
            sigaction(watched[i].number, &action, &found[i]);
    }
    pthread_mutex_unlock(&installing);
    guard->installed = true;
}

/* A thread that the host has moved the simulation away from keeps its signal stack, as only it could let go.
 */
static void detach(struct wf_guard *guard)
{
    if (!guard->attached)
        return;
    guard->attached = false;
    timer_delete(guard->timer);
    if (!pthread_equal(guard->thread, pthread_self()) || --this_thread.attachments ||
        !this_thread.signal_stack)
        return;
    stack_t current;
    if (!sigaltstack(NULL, &current) && current.ss_sp == this_thread.signal_stack)
        sigaltstack(&(stack_t){.ss_flags = SS_DISABLE}, NULL);
    munmap(this_thread.signal_stack, SIGNAL_STACK);
    this_thread.signal_stack = NULL;
}

static void attach(struct wf_guard *guard, struct wf_node *node)
{
    struct sigevent tick = {
        .sigev_notify = SIGEV_THREAD_ID, .sigev_signo = TICK, .sigev_value.sival_ptr = &installations};
    tick._sigev_un._tid = gettid();
    detach(guard);
    if (timer_create(CLOCK_THREAD_CPUTIME_ID, &tick, &guard->timer)) {
        wf_fault(node, WEFT_ERROR_IO, "the guard cannot get a timer; turn it off to run without one");
        return;
    }
    guard->attached = true;
    guard->ticking = false;
    guard->thread = pthread_self();
    this_thread.attachments++;
    stack_t current;
    if (sigaltstack(NULL, &current) || !(current.ss_flags & SS_DISABLE))
        return;
    void *stack = mmap(NULL, SIGNAL_STACK, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (stack == MAP_FAILED)
        return;
    this_thread.signal_stack = stack;
    sigaltstack(&(stack_t){.ss_sp = stack, .ss_size = SIGNAL_STACK}, NULL);
}

void wf_guard_remove(struct wf_guard *guard)
{
    if (!guard->installed)
        return;
    guard->installed = false;
    detach(guard);
    pthread_mutex_lock(&installing);
    installations--;
    for (size_t i = 0; i < WATCHED && !installations; i++) {
        struct sigaction current;
        if (!sigaction(watched[i].number, NULL, &current) && current.sa_sigaction == on_signal)
            sigaction(watched[i].number, &found[i], NULL);
    }
    pthread_mutex_unlock(&installing);
}

void wf_guard_begin(struct wf_guard *guard, struct wf_call *call)
{
    if (!guard->attached || !pthread_equal(guard->thread, pthread_self()))
        attach(guard, call->node);
    guard->call = call;
    guard->outer = this_thread.guard;
    this_thread.guard = guard;
    atomic_signal_fence(memory_order_seq_cst);
    if (guard->attached && (!guard->ticking || this_thread.ticker != guard)) {
        this_thread.ticker = guard;
        set_timer(guard, tick_seconds);
    }
}

void wf_guard_end(struct wf_guard *guard)
{
    this_thread.guard = guard->outer;
    guard->call = NULL;
}

void wf_guard_explain(const struct wf_call *call, char text[WF_MESSAGE_SIZE])
{
    snprintf(text, WF_MESSAGE_SIZE, "the handler did not return within call-seconds, %g",
             call->node->options->call_seconds);
    for (size_t i = 0; i < WATCHED; i++)
        if (watched[i].number == call->signal && watched[i].meaning)
            snprintf(text, WF_MESSAGE_SIZE, "the handler crashed with %s", watched[i].meaning);
}
