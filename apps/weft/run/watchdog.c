#include "run/watchdog.h"

#include <math.h>
#include <pthread.h>
#include <semaphore.h>
#include <stdatomic.h>
#include <stdlib.h>

#include "cli/app.h"

/* Looks are counted, not timed, so that a process that was suspended does not wake to blame its handler. */
enum { LOOKS = 4 };

static struct {
    pthread_t thread;
    sem_t stop;
    bool started;
    double patience;
    atomic_bool fed;
    _Atomic double gvt;
} dog;

static bool stopped_within(double seconds)
{
    struct timespec due;
    clock_gettime(CLOCK_MONOTONIC, &due);
    double whole, fraction = modf(seconds + 1e-9 * (double)due.tv_nsec, &whole);
    due = (struct timespec){due.tv_sec + (time_t)whole, (long)(1e9 * fraction)};
    return !sem_clockwait(&dog.stop, CLOCK_MONOTONIC, &due);
}

static void *watch(void *unused)
{
    weft_id suspect = WEFT_HOST;
    for (unsigned looks = 0; !stopped_within(dog.patience / LOOKS);) {
        weft_id running = weft_running(app.sim);
        bool moved = atomic_exchange(&dog.fed, false) || running == WEFT_HOST || running != suspect;
        suspect = running;
        looks = moved ? 0 : looks + 1;
        if (!looks || looks % LOOKS)
            continue;
        char name[256];
        weft_describe(app.sim, running, name, sizeof name);
        weft_log(app.sim, "GVT has stood at %.15g for %.1f s: rank %d holds it, inside the handler of %s",
                 atomic_load(&dog.gvt), dog.patience * looks / LOOKS, weft_rank_of(app.sim, running), name);
    }
    return unused;
}

void watchdog_start(void)
{
    dog.patience = strtod(weft_get(app.sim, "stall-seconds"), NULL);
    if (dog.patience <= 0)
        return;
    watchdog_feed();
    dog.started = !sem_init(&dog.stop, 0, 0) && start_thread(&dog.thread, watch);
}

void watchdog_feed(void)
{
    atomic_store_explicit(&dog.gvt, weft_gvt(app.sim), memory_order_relaxed);
    atomic_store_explicit(&dog.fed, true, memory_order_relaxed);
}

void watchdog_stop(void)
{
    if (!dog.started)
        return;
    sem_post(&dog.stop);
    pthread_join(dog.thread, NULL);
    sem_destroy(&dog.stop);
    dog.started = false;
}
