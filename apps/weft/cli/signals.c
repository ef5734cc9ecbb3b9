#include <signal.h>
#include <stdatomic.h>
#include <time.h>

#include "cli/app.h"

static const struct {
    int number;
    const char *name;
} stopping[] = {{SIGINT, "SIGINT"}, {SIGTERM, "SIGTERM"}, {SIGHUP, "SIGHUP"}, {SIGUSR2, "SIGUSR2"}};

static _Atomic(weft_sim *) watched;
static volatile sig_atomic_t received, watched_child;
static _Atomic time_t first_received_at;

/* A launcher may pass on a signal that the terminal also sent, so only a later one is insistence. */
enum { INSIST_AFTER_SECONDS = 2 };

static void on_signal(int number)
{
    if (watched_child)
        kill(watched_child, SIGTERM);
    if (!received) {
        first_received_at = time(NULL);
    } else if (time(NULL) - first_received_at >= INSIST_AFTER_SECONDS) {
        signal(number, SIG_DFL);
        raise(number);
    }
    weft_sim *sim = atomic_load(&watched);
    received = number;
    if (sim)
        weft_pause(sim);
}

static bool has_handler(int number, sighandler_t handler)
{
    struct sigaction current;
    return !sigaction(number, NULL, &current) && current.sa_handler == handler;
}

/* UCX takes SIGHUP as it loads, to turn on its own debugging, and so hides whether nohup had it ignored. Only
 * a function in .preinit_array runs before a library's constructors. */
static bool hang_up_ignored;

static void note_hang_up(void)
{
    hang_up_ignored = has_handler(SIGHUP, SIG_IGN);
}

static __attribute__((section(".preinit_array"), used)) void (*const before_libraries)(void) = note_hang_up;

void reclaim_hang_up(void)
{
    signal(SIGHUP, hang_up_ignored ? SIG_IGN : SIG_DFL);
}

void watch_signals(weft_sim *sim)
{
    struct sigaction action = {.sa_handler = on_signal, .sa_flags = SA_RESTART};
    atomic_store(&watched, sim);
    sigaction(SIGINT, &action, NULL);
    sigaction(SIGTERM, &action, NULL);
    if (!hang_up_ignored)
        sigaction(SIGHUP, &action, NULL);
    /* Open MPI's launcher passes this one on and waits, whereas it follows the others with SIGKILL. */
    if (has_handler(SIGUSR2, SIG_DFL))
        sigaction(SIGUSR2, &action, NULL);
    if (received && sim)
        weft_pause(sim);
}

void watch_child(pid_t child)
{
    watched_child = child;
    if (received && child)
        kill(child, SIGTERM);
}

int signal_received(void)
{
    return received;
}

int agree_on_signal(void)
{
    uint64_t counts[COUNT_OF(stopping)];
    for (size_t i = 0; i < COUNT_OF(stopping); i++)
        counts[i] = received == stopping[i].number;
    weft_sum(app.sim, counts, COUNT_OF(counts));
    for (size_t i = 0; i < COUNT_OF(stopping); i++)
        if (counts[i])
            return stopping[i].number;
    return 0;
}

const char *signal_name(int signal)
{
    for (size_t i = 0; i < COUNT_OF(stopping); i++)
        if (stopping[i].number == signal)
            return stopping[i].name;
    return "a signal";
}

bool start_thread(pthread_t *thread, void *(*run)(void *))
{
    sigset_t all, before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    bool started = !pthread_create(thread, NULL, run, NULL);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    return started;
}
