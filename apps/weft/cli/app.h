/* What every command works with: its settings, and the simulation that also carries its errors. */
#ifndef APP_H
#define APP_H

#include <pthread.h>
#include <stdio.h>

#include "weft_celldevs.h"

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))

struct setting {
    const char *name, *value;
    const char *origin; /* "file:line: " for one from a config file, else empty */
};

/* CD++'s single-letter spelling of an option. */
struct letter {
    char letter;
    const char *name;
    const char *implied; /* the value if it takes none, or if `optional` and none is given */
    bool optional;
};

/* Option tables end with a NULL name. An option whose values are "off|on" may be given bare. */
struct command {
    const char *name, *usage, *purpose, *example;
    const weft_option *options[8];
    const struct letter *letters;
    bool simulates, loads_models;
    weft_status (*run)(void);
    bool takes_folder; /* as its operand, in place of a model */
};

/* One command runs in a process, so its state is global. */
extern struct app {
    weft_sim *sim;
    const struct command *command;
    struct setting *settings; /* the config files' first, so that later ones win */
    size_t setting_count;
    const char *operand;
    bool reported; /* the error has been printed already */
} app;

extern const struct command run_command, check_command, phold_command, devstone_command, draw_command,
    compare_command, sweep_command, build_command;

/* cli/arguments.c */
weft_status parse_arguments(int count, char **words);
const weft_option *find_option(const weft_option *table, const char *name);
void print_help(const struct command *command);

/* cli/settings.c. An option's last setting, or else its initial value; NULL if that is empty. */
const char *option_text(const char *name);
bool option_given(const char *name);
bool option_on(const char *name);
weft_status option_number(const char *name, double least, double most, double *number);
weft_status option_whole(const char *name, double least, double most, size_t *number);
weft_status option_time(const char *name, double *milliseconds);

/* Passes the settings that the kernel knows to `sim`, and those of cell models to `cells` if given. */
weft_status apply_settings(weft_sim *sim, weft_cells *cells, bool with_defines);
weft_status usage_error(const char *format, ...) WEFT_PRINTF(1, 2);

/* cli/support.c. Memory here lasts until the program ends, and running out ends it. */
void *allocate(void *block, size_t count, size_t size);
char *format_text(const char *format, ...) WEFT_PRINTF(1, 2);
bool has_suffix(const char *text, const char *suffix);
double seconds_now(void);
bool is_first_process(void);
char *csv_text(const char *text); /* as a field that a spreadsheet shows as it is */
void write_csv_text(FILE *file, const char *text);
void write_html_text(FILE *file, const char *text);
enum { NUMBER_SIZE = 32 };
const char *exact_number(double value, char text[NUMBER_SIZE]);

/* Cuts a copy of `text` at each `separator`; the array ends with NULL. */
char **split_text(const char *text, char separator, size_t *count);

#define APPEND(array, count, item)                                                                           \
    ((array) =                                                                                               \
         (count) & ((count)-1) ? (array) : allocate(array, 2 * (count) + 1, sizeof(__typeof__(*(array)))),   \
     (array)[count] = (item), (void)(count)++)

/* cli/launch.c: weft_use_mpi(), made quick. */
weft_status join_processes(void);

/* cli/signals.c: SIGINT and SIGTERM pause the simulation given, which may be NULL. So do SIGHUP,
 * unless it was ignored when the program started, and SIGUSR2, unless it is ignored or handled. */
void reclaim_hang_up(void);
void watch_signals(weft_sim *sim);
void watch_child(pid_t child); /* each is then passed on to it as SIGTERM; 0 for none */
int signal_received(void);
int agree_on_signal(void); /* collective: one that some process has received, or 0 */
const char *signal_name(int signal);

/* Starts a thread that leaves all signals to the main one. False if the system refuses. */
bool start_thread(pthread_t *thread, void *(*run)(void *));

#endif
