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

static char **command_for(const struct comparison *comparison, const struct trial *trial, size_t repeat,
                          const char *statistics)
{
    struct words words = {0};
    char self[PATH_MAX] = "";
    size_t count;
    if (!comparison->modelled && trial->ranks > 1) {
        add_word(&words, "mpiexec");
        add_word(&words, "-n");
        add_word(&words, format_text("%zu", trial->ranks));
    }
    add_word(&words, readlink("/proc/self/exe", self, sizeof self - 1) > 0 ? self : "weft");
    for (size_t i = 0; i < comparison->workload_count; i++)
        add_word(&words, comparison->workload[i]);
    for (char **option = split_text(trial->protocol->options, ' ', &count); *option; option++)
        if (**option)
            add_word(&words, *option);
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

/* Returns the wait status, or -1. */
static int run_with_timeout(char **command, size_t seconds)
{
    const char *limit = format_text("%zu", seconds);
    fflush(NULL);
    pid_t child = fork();
    if (child == 0) {
        /* mpiexec ends its own ranks when its time is up; the alarm is for a lone process. */
        setenv("MPIEXEC_TIMEOUT", limit, 1);
        alarm((unsigned)seconds + (strcmp(command[0], "mpiexec") ? 0 : 10));
        dup2(open("/dev/null", O_RDONLY), STDIN_FILENO);
        execvp(command[0], command);
        fprintf(stderr, "weft: cannot run %s: %s\n", command[0], strerror(errno));
        _exit(127);
    }
    int status = -1;
    return child < 0 || waitpid(child, &status, 0) < 0 ? -1 : status;
}

weft_status compare_run(const struct comparison *comparison, const struct trial *trial, size_t repeat,
                        json_t **statistics)
{
    char *path = format_text("%s/weft-compare-XXXXXX", getenv("TMPDIR") ? getenv("TMPDIR") : "/tmp");
    int file = mkstemp(path);
    if (file < 0)
        return weft_raise(app.sim, WEFT_ERROR_IO, "cannot make %s: %s", path, strerror(errno));
    close(file);
    int status = run_with_timeout(command_for(comparison, trial, repeat, path), comparison->timeout);
    *statistics = status ? NULL : json_load_file(path, 0, NULL);
    unlink(path);
    if (json_is_string(json_object_get(*statistics, "digest")))
        return WEFT_OK;
    bool refused = status > 0 && WIFEXITED(status) && WEXITSTATUS(status) == 2;
    bool late = status > 0 && WIFSIGNALED(status) && WTERMSIG(status) == SIGALRM;
    return weft_raise(app.sim, refused ? WEFT_ERROR_USAGE : WEFT_ERROR_MODEL,
                      "the run of %s on %zu rank(s) %s", trial->protocol->name, trial->ranks,
                      late      ? "timed out"
                      : refused ? "was refused"
                                : "failed");
}
