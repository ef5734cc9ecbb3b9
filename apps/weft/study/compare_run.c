/* Each run of a comparison is a process of its own, so that none inherits another's memory or caches. */
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "study/compare.h"

struct words {
    char **items;
    size_t count;
};

static void add_word(struct words *words, const char *word)
{
    APPEND(words->items, words->count, word ? format_text("%s", word) : NULL);
}

static void add_words(struct words *words, const char *text)
{
    size_t count;
    for (char **word = split_text(text, ' ', &count); *word; word++)
        if (**word)
            add_word(words, *word);
}

static bool needs_launcher(const struct comparison *comparison, const struct trial *trial)
{
    return !comparison->modelled && trial->ranks > 1;
}

static const char *launcher(void)
{
    return option_text("launcher") ? option_text("launcher") : "mpiexec";
}

static char **command_for(const struct comparison *comparison, const struct trial *trial, size_t repeat,
                          const char *statistics)
{
    struct words words = {0};
    char self[PATH_MAX] = "";
    if (needs_launcher(comparison, trial)) {
        add_words(&words, launcher());
        add_word(&words, "-n");
        add_word(&words, format_text("%zu", trial->ranks));
    }
    add_word(&words, readlink("/proc/self/exe", self, sizeof self - 1) > 0 ? self : "weft");
    for (size_t i = 0; i < comparison->workload_count; i++)
        add_word(&words, comparison->workload[i]);
    add_words(&words, trial->protocol->options);
    if (comparison->modelled) {
        add_word(&words, format_text("--virtual-ranks=%zu", trial->ranks));
        add_word(&words, format_text("--virtual-seed=%llu",
                                     strtoull(option_text("virtual-seed") ? option_text("virtual-seed") : "1",
                                              NULL, 10) +
                                         repeat));
    }
    add_word(&words, "--quiet");
    add_word(&words, format_text("--stats=%s", statistics));
    add_word(&words, NULL);
    return words.items;
}

/* The child is reaped only once no signal can be passed on, as its id is then free for another process. */
static int await_child(pid_t child)
{
    int status;
    watch_child(child);
    waitid(P_PID, (id_t)child, &(siginfo_t){0}, WEXITED | WNOWAIT);
    watch_child(0);
    return waitpid(child, &status, 0) < 0 ? -1 : status;
}

/* Returns the wait status, or -1. */
static int run_with_timeout(char **command, size_t seconds, bool launched)
{
    const char *limit = format_text("%zu", seconds);
    fflush(NULL);
    pid_t child = fork();
    if (child == 0) {
        /* Until the exec, our handler would swallow a signal that is passed on. */
        signal(SIGTERM, SIG_DFL);
        if (signal_received())
            _exit(1);
        /* mpiexec ends its own ranks when its time is up; the alarm is for a lone process. */
        setenv("MPIEXEC_TIMEOUT", limit, 1);
        alarm((unsigned)seconds + (launched ? 10 : 0));
        dup2(open("/dev/null", O_RDONLY), STDIN_FILENO);
        execvp(command[0], command);
        fprintf(stderr, "weft: cannot run %s: %s\n", command[0], strerror(errno));
        _exit(127);
    }
    return child < 0 ? -1 : await_child(child);
}

static const char *launcher_advice(const struct comparison *comparison, const struct trial *trial)
{
    if (!needs_launcher(comparison, trial))
        return "";
    return format_text(
        "; is '%s' the launcher of the MPI that Weft was built for? Name another with --launcher",
        launcher());
}

weft_status compare_run(const struct comparison *comparison, const struct trial *trial, size_t repeat,
                        json_t **statistics)
{
    char *path = format_text("%s/weft-compare-XXXXXX", getenv("TMPDIR") ? getenv("TMPDIR") : "/tmp");
    int file = mkstemp(path);
    if (file < 0)
        return weft_raise(app.sim, WEFT_ERROR_IO, "cannot make %s: %s", path, strerror(errno));
    close(file);
    int status = run_with_timeout(command_for(comparison, trial, repeat, path), comparison->timeout,
                                  needs_launcher(comparison, trial));
    *statistics = status || signal_received() ? NULL : json_load_file(path, 0, NULL);
    unlink(path);
    if (signal_received())
        return weft_raise(app.sim, WEFT_ERROR_MODEL, "stopped by %s, with no report written",
                          signal_name(signal_received()));
    if (json_is_string(json_object_get(*statistics, "digest"))) {
        size_t ranks = json_array_size(json_object_get(*statistics, "ranks"));
        if (ranks == trial->ranks)
            return WEFT_OK;
        json_decref(*statistics);
        return usage_error("the run of %s was to have %zu rank(s), but had %zu%s", trial->protocol->name,
                           trial->ranks, ranks, launcher_advice(comparison, trial));
    }
    /* Separate copies all write the one file, and may garble it. */
    if (!status && needs_launcher(comparison, trial))
        return usage_error("the run of %s was to have %zu rank(s), but left no statistics of one run%s",
                           trial->protocol->name, trial->ranks, launcher_advice(comparison, trial));
    bool refused = status > 0 && WIFEXITED(status) && WEXITSTATUS(status) == 2;
    bool late = status > 0 && WIFSIGNALED(status) && WTERMSIG(status) == SIGALRM;
    return weft_raise(app.sim, refused ? WEFT_ERROR_USAGE : WEFT_ERROR_MODEL,
                      "the run of %s on %zu rank(s) %s", trial->protocol->name, trial->ranks,
                      late      ? "timed out"
                      : refused ? "was refused"
                                : "failed");
}
