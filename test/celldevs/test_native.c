/* Random models in the whole rule language, which must give one history on every path. The interpreter is the
 * oracle. Where test_against_naive.c has few short rules, these have many, to need skips, calls and spills.
 */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "native/routine.h"
#include "space/tile.h"
#include "support/dice.h"
#include "support/suites.h"
#include "weft_celldevs.h"

enum { MODELS = 160, UNTIL = 90, SIDE_LIMIT = 40 };

struct author {
    FILE *file;
    uint64_t dice;
    bool tuples, links, ports, layered, whole, timeless; /* `timeless`: every delay is 10 */
    bool small; /* the results mostly fit bytes, and the delays are constants */
};

static bool one_in(struct author *author, int chances)
{
    return !roll(&author->dice, chances);
}

static const struct cd_function *any_of(struct author *author, const struct cd_function *table, bool test)
{
    int count = 0;
    while (table[count].name)
        count++;
    for (;;) {
        const struct cd_function *function = &table[roll(&author->dice, count)];
        if (function->is_test == test && !strstr(function->name, "th_prime")) /* which is slow */
            return function;
    }
}

// NOLINTBEGIN(misc-no-recursion): bounded by `depth`
static void write_form(struct author *author, const char *form, int depth);

static void write_call(struct author *author, const struct cd_function *function, int depth)
{
    fputs(function->name, author->file);
    write_form(author, (const char *[]){"", "(V)", "(V, V)"}[function->arity], depth);
}

static void write_neighbor(struct author *author)
{
    fprintf(author->file, "(%s%s)%s", PICK(&author->dice, "0,0", "0,0", "-1,0", "0,1", "1,-1", "0,-2"),
            author->layered ? ",0" : "", author->ports ? PICK(&author->dice, "", "~p", "~q") : "");
    fputs(author->tuples ? PICK(&author->dice, "", "!0", "!1") : "", author->file);
}

static void write_small(struct author *author, int depth)
{
    uint64_t *dice = &author->dice;
    write_form(
        author,
        depth <= 0 || one_in(author, 3)
            ? PICK(dice, "N", "N", "N", "N", "$a", "$b", "0", "1", "2", "5", "truecount", "undefcount")
        : one_in(author, 8)
            ? PICK(dice, "?", "-2", "(S * S)", "(S * 9)", "randint(3)", "randomsign",
                   "if(uniform(N, 2) < power(1.5, N), 1, 0)", "statecount(N)", "cellpos(0)", "(N + 40)")
            : PICK(dice, "(S + S)", "(S - S)", "(S + 1)", "(N + N + N)", "min(S, S)", "max(S, S)", "abs(S)",
                   "if(C, S, S)", "trunc(S / 3)", "remainder(abs(S), 4)", "(if(C, 1, 0) * abs(S))"),
        depth);
}

static void write_value(struct author *author, int depth)
{
    uint64_t *dice = &author->dice;
    int kind = roll(dice, depth > 0 ? 12 : 5);
    if (author->small && !one_in(author, 8))
        write_small(author, depth);
    else if (kind < 2)
        write_neighbor(author);
    else if (kind < 4)
        fputs(one_in(author, 6) ? PICK(dice, "?", "0.5", "-1", "inf", "1e308", "-2.5", "1e-320", "4294967297")
                                : PICK(dice, "0", "1", "2", "3", "$a", "$b"),
              author->file);
    else if (kind < 5)
        fputs(PICK(dice, "time", "cellpos(0)", "cellpos(1)", "random", "truecount", "undefcount",
                   author->links ? "portvalue(in)" : "falsecount",
                   author->layered ? "(0,0,1)" : "randomsign"),
              author->file);
    else if (kind < 8)
        write_form(author,
                   PICK(dice, "(V + V)", "(V - V)", "(V * V)", "(V / V)", "if(C, V, V)", "ifu(C, V, V, V)",
                        "(V + V + V + V + V)"),
                   depth);
    else if (kind < 10) /* those that have instructions of their own */
        write_form(author,
                   PICK(dice, "remainder(V, V)", "remainder(V, 3)", "round(V)", "trunc(V)", "truncupper(V)",
                        "sqrt(V)", "sign(V)", "fractional(V)", "abs(V)", "min(V, V)", "max(V, V)",
                        "uniform(V, V)", "randint(V)", "statecount(V)", "cellpos(N)",
                        author->ports ? "statecount(V, ~p)" : "(V / 4)"),
                   depth);
    else
        write_call(author,
                   any_of(author, kind == 10 || one_in(author, 2) ? cd_functions : cd_distributions, false),
                   depth);
}

static void write_condition(struct author *author, int depth)
{
    if (one_in(author, 7))
        write_call(author, any_of(author, cd_functions, true), depth);
    else if (depth > 1 && !one_in(author, 3))
        write_form(
            author,
            PICK(&author->dice, "(C and C)", "(C and C)", "(C or C)", "(not C)", "(C xor C)", "(C eqv C)"),
            depth);
    else
        write_form(author,
                   PICK(&author->dice, "(V = V)", "(V != V)", "(V < V)", "(V >= V)", "isundefined(V)"),
                   depth);
}

/* V is a value, C a condition, N a neighbour, S a small whole number, and R a result. */
static void write_form(struct author *author, const char *form, int depth)
{
    for (; *form; form++) {
        if (*form == 'S' || (*form == 'R' && author->small))
            write_small(author, depth - 1);
        else if (*form == 'R' && author->whole)
            write_form(author, PICK(&author->dice, "trunc(V)", "if(C, N, N + 1)", "N * N - 3", "2"), depth);
        else if (*form == 'V')
            write_value(author, depth - 1);
        else if (*form == 'C')
            write_condition(author, depth - 1);
        else if (*form == 'N')
            write_neighbor(author);
        else if (*form == 'R')
            write_form(author,
                       author->tuples && one_in(author, 2) ? "[V, V]"
                       : one_in(author, 3)                 ? "if(C, 1, 2)"
                                                           : "V",
                       depth);
        else
            putc(*form, author->file);
    }
}
// NOLINTEND(misc-no-recursion)

static void write_rules(struct author *author, const char *name)
{
    uint64_t *dice = &author->dice;
    int count = 1 + roll(dice, one_in(author, 3) ? 30 : 5), depth = 2 + roll(dice, 3);
    const char *first_test = "";
    fprintf(author->file, "[%s]\n", name);
    for (int i = 1; i <= count; i++) {
        write_form(author,
                   !author->ports ? "rule : { R }"
                                  : PICK(dice, "rule : { ~out := R; ~p := R; ~q := R; }",
                                         "rule : { ~p := R; }", "rule : { R }"),
                   depth);
        write_form(author,
                   PICK(dice, "", "", author->small ? " { $a := R; }" : " { $a := V; }",
                        " { $a := $b; $b := R; }", author->links ? " { send(out, V); }" : ""),
                   depth);
        write_form(author,
                   author->timeless ? " 10"
                   : author->small
                       ? PICK(dice, " 10", " 10", " 20", " 45", " 400", " { if(C, 10, if(C, 20, 45)) }")
                   : one_in(author, 60)
                       ? " { V }"
                       : PICK(dice, " 10", " 20", " 45", " { if(C, 10, 35.5) }", " { 5 + randint(20) }"),
                   3);
        if (one_in(author, 3))
            first_test = PICK(dice, "", "$a = 1 and ", "cellpos(0) > 2 and ", "odd(cellpos(1)) and ",
                              "random < 0.1 and ", "time > 30 and ");
        fprintf(author->file, " { %s", i == count ? "" : first_test);
        write_form(author, i == count && !one_in(author, 5) ? "t }\n" : "C }\n", depth + 1);
    }
}

static void write_model(uint64_t seed, bool small)
{
    struct author author = {fopen(scratch_path("m.ma"), "w"), dice_for(seed)};
    uint64_t *dice = &author.dice;
    author.small = small;
    author.tuples = one_in(&author, 5) && !small;
    author.links = one_in(&author, 5);
    author.ports = one_in(&author, 2);
    author.layered = one_in(&author, 4);
    author.whole = !author.tuples && one_in(&author, 3); /* its results */
    author.timeless = one_in(&author, 2);
    int rows = 2 + roll(dice, 10), columns = 2 + roll(dice, SIDE_LIMIT) + (one_in(&author, 2) ? 100 : 0);
    const char *z = author.layered ? ",0" : "";
    fprintf(author.file, "[top] components : s%s\n",
            author.links ? " g@generator out : out link : out@g in@s link : out@s out\n[g] distribution : "
                           "constant value : 0.025"
                         : "");
    fprintf(author.file, "[s] type : cell dim : (%d,%d%s) localtransition : main defaultdelaytime : 10\n",
            rows, columns, author.layered ? ",2" : "");
    fprintf(author.file, "delay : %s\n", PICK(dice, "transport", "inertial"));
    fprintf(author.file, "border : %s\nstatevariables : a b\nstatevalues : 1 2\n",
            PICK(dice, "wrapped", "nowrapped"));
    fprintf(author.file, "neighbors : (0,0%s) (-1,0%s) (0,1%s) (1,-1%s) (0,-2%s) %s\n", z, z, z, z, z,
            author.layered ? "(0,0,1)" : "");
    fputs(author.ports ? "neighborports : p q\n" : "", author.file);
    if (author.links)
        fprintf(author.file, "in : in out : out link : in in@s(1,1%s) link : out@s(0,1%s) out\n", z, z);
    fprintf(author.file, "zone : edge { (0,0%s)..(%d,0%s) }\ninitialmapvalue : m.map\n", z, rows - 1, z);
    write_rules(&author, "main");
    write_rules(&author, "edge");
    fclose(author.file);
    FILE *map = fopen(scratch_path("m.map"), "w");
    for (int cell = 0; cell < rows * columns * (1 + author.layered); cell++)
        fprintf(map, "%s\n",
                PICK(dice, "0", "0", "1", "1", "2", "3", "7", "-3",
                     small                      ? (seed % 3 ? "1" : "30")
                     : author.whole && seed % 3 ? "1e17"
                                                : "0.5",
                     small && seed % 5 < 3 ? "0" : "?"));
    fclose(map);
}

static void observe(void *hash, double time, size_t space, const weft_change *changes, size_t count)
{
    for (size_t i = 0; i < count; i++)
        *(uint64_t *)hash = mix(mix(mix(*(uint64_t *)hash, cd_bits_of(time)),
                                    space + (uint64_t)changes[i].cell * 8 + changes[i].port),
                                cd_bits_of(changes[i].value));
}

static void hear(void *hash, double time, const char *port, const void *data, size_t size)
{
    (void)port;
    *(uint64_t *)hash = XXH3_64bits_withSeed(data, size, *(uint64_t *)hash + cd_bits_of(time));
}

struct history {
    char text[sizeof logged + 600];
    double rollbacks;
    bool native, failed, may_be_narrow;
    size_t narrow_tiles, wide_tiles; /* at the end */
};

struct census {
    const struct cd_layout *layout;
    struct history *history;
};

static void count_tile(void *context, weft_id object, const void *state)
{
    struct census *census = context;
    if (object - census->layout->first_object < census->layout->tile_count)
        ++*(((const struct cd_tile_state *)state)->codes ? &census->history->narrow_tiles
                                                         : &census->history->wide_tiles);
}

static struct history run_model(uint64_t seed, const char *options, const char *vectors, const char *tile)
{
    struct history history = {0};
    uint64_t changes = 0, outputs = 0;
    weft_sim *sim = sim_with(options);
    weft_cells *cells = weft_cells_create(sim);
    logged[0] = '\0';
    assert_ok(sim, weft_cells_set(cells, "vectors", vectors));
    assert_ok(sim, weft_cells_set(cells, "tile", tile));
    assert_ok(sim,
              weft_cells_set(cells, "tolerance", (const char *[]){"1e-8", "1e-8", "0", "0.75"}[seed % 4]));
    assert_ok(sim, weft_cells_load(cells, scratch_path("m.ma")));
    assert_ok(sim, weft_cells_build(cells));
    history.native = !strncmp(weft_cells_path(cells, 0), "native code", strlen("native code"));
    history.may_be_narrow = strstr(weft_cells_path(cells, 0), "on bytes");
    weft_cells_set_observer(cells, observe, &changes);
    weft_devs_set_output(weft_cells_devs(cells), hear, &outputs);
    assert_ok(sim, weft_cells_start(cells));
    history.failed = weft_run(sim, UNTIL) < 0;
    if (history.failed)
        snprintf(history.text, sizeof history.text, "%.500s", weft_error(sim));
    else
        snprintf(history.text, sizeof history.text, "digest %llx, changes %llx, outputs %llx\n%s",
                 (unsigned long long)weft_result_digest(sim), (unsigned long long)changes,
                 (unsigned long long)outputs, logged);
    if (!history.failed)
        assert_ok(sim,
                  weft_inspect(sim, count_tile, &(struct census){cells->spaces.items[0]->layout, &history}));
    history.rollbacks = total(sim, "rollbacks");
    weft_destroy(sim);
    return history;
}

static void assert_same(uint64_t seed, const char *const way[3], const struct history *got,
                        const struct history *expected)
{
    ck_assert_msg(!strcmp(got->text, expected->text),
                  "seed %d, '%s', %s, tile %s:\n%.500s\nin place of\n%.500s", (int)seed, way[0], way[1],
                  way[2], got->text, expected->text);
}

static uint64_t model_count(void)
{
    const char *wanted = getenv("WEFT_CELL_MODELS");
    return wanted ? strtoull(wanted, NULL, 10) : MODELS;
}

LOOP_TEST(native_code_gives_the_interpreters_history_for_the_whole_language, 4)
{
    uint64_t models = model_count(), failed = 0;
    double rollbacks = 0;
    for (uint64_t seed = models * (uint64_t)_i / 4; seed < models * (uint64_t)(_i + 1) / 4; seed++) {
        uint64_t dice = dice_for(~seed);
        const char *tile = PICK(&dice, "3", "9", "70");
        const char *const ways[][3] = {
            {"max-steps=99", "native", "0"},
            {"max-steps=99", "avx2", "0"},
            {PICK(&dice, "max-steps=99 virtual-ranks=3 throttle=none",
                  "max-steps=99 virtual-ranks=2 cancel=lazy", "max-steps=99 virtual-ranks=2 check=on"),
             seed % 3 ? "native" : "avx2", tile}};
        write_model(seed, false);
        struct history expected = run_model(seed, ways[0][0], "interpreted", "0");
        ck_assert(!expected.native);
        failed += expected.failed;
        for (size_t i = 0; i < COUNT_OF(ways); i++) {
            struct history got = run_model(seed, ways[i][0], ways[i][1], ways[i][2]);
            assert_same(seed, ways[i], &got, &expected);
            ck_assert(got.native || !cd_machine_for(cd_lanes_best()));
            rollbacks += got.rollbacks;
        }
    }
    ck_assert_uint_lt(failed, models / 4 / 3);
    ck_assert_double_gt(rollbacks, 20);
}
END_TEST

/* Some tiles must stay narrow to the end, and some widen on the way, which must also roll back. */
LOOP_TEST(narrow_tiles_give_the_interpreters_history, 4)
{
    uint64_t models = model_count(), stayed = 0, widened = 0;
    double rollbacks = 0;
    for (uint64_t seed = models * (uint64_t)_i / 4; seed < models * (uint64_t)(_i + 1) / 4; seed++) {
        uint64_t dice = dice_for(~seed);
        const char *const ways[][3] = {
            {"max-steps=99", "native", "0"},
            {PICK(&dice, "max-steps=99 virtual-ranks=3 throttle=none",
                  "max-steps=99 virtual-ranks=2 cancel=lazy", "max-steps=99 virtual-ranks=2 check=on",
                  "max-steps=99 virtual-ranks=3 state-saving=periodic"),
             "native", PICK(&dice, "3", "9", "70")}};
        write_model(seed, true);
        struct history expected = run_model(seed, ways[0][0], "interpreted", "0");
        ck_assert_uint_eq(expected.narrow_tiles, 0);
        for (size_t i = 0; i < COUNT_OF(ways); i++) {
            struct history got = run_model(seed, ways[i][0], ways[i][1], ways[i][2]);
            assert_same(seed, ways[i], &got, &expected);
            stayed += got.narrow_tiles > 0;
            widened += got.may_be_narrow && got.wide_tiles;
            rollbacks += got.narrow_tiles ? got.rollbacks : 0;
        }
    }
    if (!cd_narrow_machine_for(cd_lanes_best()))
        return;
    ck_assert_uint_gt(stayed, models / 4 / 4);
    ck_assert_uint_gt(widened, 2);
    ck_assert_double_gt(rollbacks, 20);
}
END_TEST

/* Enough octets for a draw that most of them want to be made beforehand, and for a rare one not to be. */
TEST(draws_are_the_same_whether_made_beforehand_or_when_wanted)
{
    static const char *const rules[] = {
        "rule : { randint(9) } 10 { random < 0.001 }\nrule : { (0,1) + uniform(1, 2) } 10 { t }",
        /* Which cells want these depends on another draw, a function, their place or the time. */
        "rule : { if(random < 0.7, randint(5), randomsign) } 10 { not (random < 0.3) }\nrule : { random } 10 "
        "{ t }",
        "rule : { random } 10 { sin((0,1)) < 0.5 }\nrule : { uniform(2, 3) } 10 { t }",
        "rule : { random } 10 { odd(cellpos(1) + time / 10) }\nrule : { randint(99) } 10 { cellpos(0) > 9 }"};
    for (size_t i = 0; i < sizeof rules / sizeof *rules; i++) {
        char model[512];
        snprintf(model, sizeof model,
                 "[top] components : s\n[s] type : cell dim : (150,150) delay : transport border : wrapped\n"
                 "neighbors : (0,0) (0,1) localtransition : r\n[r]\n%s\n",
                 rules[i]);
        write_scratch("m.ma", model);
        struct history expected = run_model(0, "seed=18446744073709551615", "interpreted", "0");
        ck_assert(!expected.failed);
        ck_assert_str_eq(run_model(0, "seed=18446744073709551615", "native", "0").text, expected.text);
        ck_assert_str_eq(run_model(0, "seed=18446744073709551615", "avx2", "0").text, expected.text);
    }
}
END_TEST
