#include "support/suites.h"

#include <ftw.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum { MOST_TESTS = 256, PATIENCE_SECONDS = 300 };

static struct {
    const char *file;
    const TTest *const *test;
    int runs;
} tests[MOST_TESTS];
static size_t test_count;
static char folder[] = "/tmp/weft-test-XXXXXX";
char logged[4096];

void register_test(const char *file, const TTest *const *test, int runs)
{
    if (test_count == MOST_TESTS)
        abort();
    tests[test_count].file = file;
    tests[test_count].test = test;
    tests[test_count++].runs = runs;
}

void set_options(weft_sim *sim, const char *options)
{
    char copy[1024], *rest = copy;
    snprintf(copy, sizeof copy, "%s", options);
    for (char *value; (value = strsep(&rest, " "));) {
        const char *name = strsep(&value, "=");
        if (*name)
            assert_ok(sim, weft_set(sim, name, value));
    }
}

static void keep_line(void *context, const char *line)
{
    (void)context;
    snprintf(logged + strlen(logged), sizeof logged - strlen(logged), "%s\n", line);
}

weft_sim *sim_with(const char *options)
{
    weft_sim *sim = weft_create(&(weft_host){.log = keep_line});
    ck_assert_ptr_nonnull(sim);
    set_options(sim, options);
    return sim;
}

double total(const weft_sim *sim, const char *statistic)
{
    return weft_statistic(sim, WEFT_ALL_RANKS, statistic);
}

const char *scratch_path(const char *name)
{
    static char path[256];
    snprintf(path, sizeof path, "%s/%s", folder, name);
    return path;
}

const char *write_scratch(const char *name, const char *text)
{
    FILE *file = fopen(scratch_path(name), "w");
    ck_assert_ptr_nonnull(file);
    fputs(text, file);
    fclose(file);
    return scratch_path(name);
}

static int remove_entry(const char *path, const struct stat *about, int kind, struct FTW *place)
{
    (void)about;
    (void)kind;
    (void)place;
    return remove(path);
}

int main(int argc, char **argv)
{
    (void)argc;
    Suite *suite = suite_create(argv[0]);
    TCase *group = NULL;
    if (!mkdtemp(folder))
        return EXIT_FAILURE;
    for (size_t i = 0; i < test_count; i++) {
        if (!i || strcmp(tests[i].file, tests[i - 1].file) != 0) {
            group = tcase_create(tests[i].file);
            tcase_set_timeout(group, PATIENCE_SECONDS);
            suite_add_tcase(suite, group);
        }
        tcase_add_loop_test(group, *tests[i].test, 0, tests[i].runs);
    }
    SRunner *runner = srunner_create(suite);
    srunner_run_all(runner, CK_ENV);
    int failed = srunner_ntests_failed(runner);
    srunner_free(runner);
    nftw(folder, remove_entry, 8, FTW_DEPTH | FTW_PHYS);
    return failed ? EXIT_FAILURE : EXIT_SUCCESS;
}
