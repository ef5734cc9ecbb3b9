#include <signal.h>
#include <stdatomic.h>

#include "cli/app.h"

static _Atomic(weft_sim *) watched;
static volatile sig_atomic_t received;

static void on_signal(int signal)
{
    weft_sim *sim = atomic_load(&watched);
    received = signal;
    if (sim)
        weft_pause(sim);
}

void watch_signals(weft_sim *sim)
{
    struct sigaction action = {.sa_handler = on_signal, .sa_flags = SA_RESTART};
    atomic_store(&watched, sim);
    sigaction(SIGINT, &action, NULL);
    sigaction(SIGTERM, &action, NULL);
    if (received && sim)
        weft_pause(sim);
}

int signal_received(void)
{
    return received;
}

const char *signal_name(int signal)
{
    return signal == SIGINT ? "SIGINT" : "SIGTERM";
}
