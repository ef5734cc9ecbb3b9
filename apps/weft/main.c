/* The weft command. Exit status: 0 done, 1 the run failed, 2 bad usage or input. */
#include <errno.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "cli/app.h"

static const struct command *const commands[] = {&run_command,      &check_command,   &draw_command,
                                                 &sweep_command,    &compare_command, &phold_command,
                                                 &devstone_command, &build_command};

static void print_overview(FILE *file)
{
    fputs("Weft runs Cell-DEVS models on a Time Warp kernel, alone or under mpiexec.\n\n"
          "Usage: weft COMMAND [OPTION...]\n"
          "       weft -mMODEL.ma -tTIME -lLOG ...    (CD++'s spelling of 'weft run')\n"
          "       weft --version\n\nCommands:\n",
          file);
    for (size_t i = 0; i < COUNT_OF(commands); i++)
        fprintf(file, "  %-9s %.*s\n", commands[i]->name, (int)strcspn(commands[i]->purpose, "\n"),
                commands[i]->purpose);
    fprintf(file, "\nExample:\n  %s\n\n'weft COMMAND --help' lists a command's options.\n",
            run_command.example);
}

static bool asks_for_help(const char *word)
{
    return !strcmp(word, "--help") || !strcmp(word, "-h");
}

static weft_status find_command(const char *name)
{
    const char *names[COUNT_OF(commands)];
    for (size_t i = 0; i < COUNT_OF(commands); i++) {
        names[i] = commands[i]->name;
        if (!strcmp(names[i], name))
            app.command = commands[i];
    }
    const char *nearest = has_suffix(name, ".ma") ? format_text("run %s", name)
                                                  : weft_nearest_name(name, names, COUNT_OF(names));
    if (app.command)
        return WEFT_OK;
    return usage_error("unknown command '%s'; %s", name,
                       nearest ? format_text("did you mean '%s'?", nearest) : "see 'weft --help'");
}

static weft_status dispatch(int count, char **words)
{
    if (!count || asks_for_help(*words) || !strcmp(*words, "help")) {
        if (is_first_process())
            print_overview(count ? stdout : stderr);
        app.reported = !count;
        return count ? WEFT_OK : WEFT_ERROR_USAGE;
    }
    if (!strcmp(*words, "--version")) {
        if (is_first_process())
            printf("weft %s\n", weft_version());
        return WEFT_OK;
    }
    int named = **words != '-';
    weft_status status = find_command(named ? *words : "run");
    for (int i = 0; i < count && !status; i++) {
        if (!asks_for_help(words[i]))
            continue;
        if (is_first_process())
            print_help(app.command);
        return WEFT_OK;
    }
    status = weft_agree(app.sim, status ? status : parse_arguments(count - named, words + named));
    return status ? status : app.command->run();
}

static void log_line(void *context, const char *message)
{
    (void)context;
    fprintf(stderr, "%sweft: %s\n", isatty(STDERR_FILENO) ? "\r\033[K" : "", message);
}

/* jemalloc reads this at start-up, and MALLOC_CONF overrides it. Huge pages spare a large model most of its
 * page faults and TLB misses, for some megabytes more. */
WEFT_API const char *malloc_conf = "thp:always";

/* MPICH makes standard output unbuffered, and Open MPI's launcher makes it a terminal. The other processes
 * keep to lines, so that what a plug-in prints there is not cut up. */
static void buffer_standard_output(void)
{
    static char buffer[1 << 16];
    bool by_line = !is_first_process() || (weft_processes(app.sim) == 1 && isatty(STDOUT_FILENO));
    setvbuf(stdout, buffer, by_line ? _IOLBF : _IOFBF, sizeof buffer);
}

int main(int argc, char **argv)
{
    /* Both are reported as write errors instead. */
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
    reclaim_hang_up();
    app.sim = weft_create(&(weft_host){.log = log_line});
    if (!app.sim) {
        log_line(NULL, "out of memory");
        return 1;
    }
    weft_status status = join_processes();
    reclaim_hang_up(); /* MPI may have loaded UCX only now */
    buffer_standard_output();
    if (!status)
        status = dispatch(argc - 1, argv + 1);
    if ((fflush(stdout) || ferror(stdout)) && status >= 0)
        status = weft_raise(app.sim, WEFT_ERROR_IO, "cannot write to standard output: %s", strerror(errno));
    status = weft_agree(app.sim, status);
    if (status < 0 && is_first_process() && !app.reported)
        log_line(NULL, weft_error(app.sim));
    weft_destroy(app.sim);
    weft_end_mpi();
    return status == WEFT_OK ? 0 : status == WEFT_ERROR_USAGE ? 2 : 1;
}
