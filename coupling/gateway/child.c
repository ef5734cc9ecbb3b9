#include "gateway/child.h"

#include <errno.h>
#include <math.h>
#include <poll.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

/* Returns how much it read. A terminal says that its other end has closed by an error. */
static size_t read_some(int *end, char *buffer, size_t room)
{
    ssize_t got = *end < 0 || !room ? 0 : read(*end, buffer, room);
    if (room && (!got || (got < 0 && errno != EAGAIN && errno != EINTR)))
        wc_close_end(end);
    size_t size = got > 0 ? (size_t)got : 0;
    for (char *zero = buffer; (zero = memchr(zero, '\0', (size_t)(buffer + size - zero)));)
        *zero = '?';
    return size;
}

static size_t read_errors(struct wc_child *child)
{
    char text[sizeof child->last_errors + 4096];
    size_t kept = strlen(child->last_errors), most = sizeof child->last_errors - 1;
    memcpy(text, child->last_errors, kept);
    size_t got = read_some(&child->process.errors, text + kept, 4096), size = kept + got;
    text[size] = '\0';
    memcpy(child->last_errors, text + (size > most ? size - most : 0), (size > most ? most : size) + 1);
    return got;
}

static size_t read_output(struct wc_child *child)
{
    memmove(child->printed, child->printed + child->taken, child->filled -= child->taken);
    child->taken = 0;
    size_t got =
        read_some(&child->process.output, child->printed + child->filled, WC_LONGEST_LINE - child->filled);
    child->filled += got;
    return got;
}

/* The host may not be ignoring SIGPIPE. */
static void write_some(struct wc_child *child)
{
    sigset_t broken, before;
    sigemptyset(&broken);
    sigaddset(&broken, SIGPIPE);
    pthread_sigmask(SIG_BLOCK, &broken, &before);
    ssize_t written = write(child->process.input, child->unsent, child->unsent_size);
    if (written >= 0) {
        child->unsent += written;
        child->unsent_size -= (size_t)written;
    } else if (errno != EAGAIN && errno != EINTR) {
        sigtimedwait(&broken, NULL, &(struct timespec){0});
        wc_close_end(&child->process.input);
    }
    pthread_sigmask(SIG_SETMASK, &before, NULL);
}

/* It is left a zombie, so that its id stays its own until it is stopped. */
static bool has_ended(const struct wc_child *child, siginfo_t *how)
{
    *how = (siginfo_t){0};
    return waitid(P_PID, (id_t)child->process.id, how, WEXITED | WNOHANG | WNOWAIT) ? errno == ECHILD
                                                                                    : how->si_pid != 0;
}

static double clock_seconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

/* Waits a moment for anything to move, and returns whether more was printed. A long gap means that we were
 * suspended, which is not charged to the program. */
static bool pump(struct wc_child *child)
{
    double start = clock_seconds();
    bool full = child->filled - child->taken == WC_LONGEST_LINE;
    struct pollfd ends[] = {{child->unsent_size ? child->process.input : -1, POLLOUT, 0},
                            {full ? -1 : child->process.output, POLLIN, 0},
                            {child->process.errors, POLLIN, 0}};
    poll(ends, 3, child->process.output < 0 ? 2 : 50);
    if (ends[0].revents)
        write_some(child);
    if (ends[2].revents)
        read_errors(child);
    bool printed = ends[1].revents && read_output(child);
    child->left -= fmin(clock_seconds() - start, 0.5);
    return printed;
}

static const char *trimmed(char *text)
{
    wc_make_printable(text);
    for (size_t length = strlen(text); length && text[length - 1] == ' ';)
        text[--length] = '\0';
    return text + strspn(text, " ");
}

bool wc_child_blame(struct wc_child *child, const char *format, ...)
{
    char cause[360];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(cause, sizeof cause, format, arguments);
    va_end(arguments);
    for (int i = 0; i < 32 && read_errors(child); i++)
        ;
    const char *line = trimmed(child->last_line), *errors = trimmed(child->last_errors);
    return wc_fault(child->report, "%s%s%s%s%s%s%s", cause, *line ? "; it last printed \"" : "", line,
                    *line ? "\"" : "", *errors ? "; its last words on standard error were \"" : "", errors,
                    *errors ? "\"" : "");
}

/* For when what is awaited has not come: whether there is still reason to wait. */
static bool may_go_on(struct wc_child *child, bool printed, const char *awaited)
{
    siginfo_t how;
    bool ended = !printed && has_ended(child, &how) && !read_output(child);
    if (!ended && child->left > 0)
        return true;
    size_t partial = child->filled - child->taken;
    if (partial && !memchr(child->printed + child->taken, '\n', partial))
        snprintf(child->last_line, sizeof child->last_line, "%.*s", (int)partial,
                 child->printed + child->taken);
    if (ended && (how.si_code == CLD_KILLED || how.si_code == CLD_DUMPED))
        return wc_child_blame(child, "it died of signal %d (%s)", how.si_status, strsignal(how.si_status));
    if (ended)
        return wc_child_blame(child, "it exited with status %d", how.si_status);
    return awaited ? wc_child_blame(child, "it gave no answer like \"%.200s\" within %g s", awaited,
                                    child->allowed)
                   : wc_child_blame(child, "it did not take its input within %g s", child->allowed);
}

void wc_child_send(struct wc_child *child, const char *text, size_t size, double seconds)
{
    child->unsent = text;
    child->unsent_size = size;
    child->left = child->allowed = seconds;
    if (size && child->process.input >= 0)
        write_some(child);
}

const char *wc_child_read(struct wc_child *child, const char *awaited)
{
    char *end;
    while (!(end = memchr(child->printed + child->taken, '\n', child->filled - child->taken))) {
        if (child->filled - child->taken == WC_LONGEST_LINE) {
            wc_child_blame(child, "it printed a line of over %d bytes, \"%.60s...\"", WC_LONGEST_LINE,
                           child->printed);
            return NULL;
        }
        if (!may_go_on(child, pump(child), awaited))
            return NULL;
    }
    const char *line = child->printed + child->taken;
    *end = '\0';
    child->taken = (size_t)(end + 1 - child->printed);
    if (line[strspn(line, " \t\r")])
        snprintf(child->last_line, sizeof child->last_line, "%.*s", (int)sizeof child->last_line - 1, line);
    return line;
}

bool wc_child_flush(struct wc_child *child)
{
    while (child->unsent_size) {
        bool printed = pump(child);
        if (child->unsent_size && !may_go_on(child, printed, NULL))
            return false;
    }
    return true;
}

void wc_child_stop(struct wc_child *child, double seconds)
{
    struct wc_process *process = &child->process;
    siginfo_t how;
    wc_close_end(&process->input);
    for (child->left = seconds; process->id && child->left > 0 && !has_ended(child, &how); pump(child))
        child->taken = child->filled;
    /* It may have left the keeper's group for one of its own. If the host reaps children, its id is stale. */
    if (process->id && (!has_ended(child, &how) || how.si_pid)) {
        kill(-process->id, SIGKILL);
        kill(process->id, SIGKILL);
        while (waitpid(process->id, NULL, 0) < 0 && errno == EINTR)
            ;
    }
    wc_keeper_stop(&process->keeper);
    wc_close_end(&process->output);
    wc_close_end(&process->errors);
}
