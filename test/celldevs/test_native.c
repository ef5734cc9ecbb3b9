/* Every path must give one history. The interpreter is the oracle. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "celldevs/random_model.h"
#include "native/routine.h"
#include "space/routines.h"
#include "support/dice.h"
#include "support/suites.h"
#include "weft_celldevs.h"

enum { MODELS = 160, UNTIL = 90 };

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
    bool native, failed, may_be_narrow, has_layer_code, had_backlog;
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
    const struct cd_natives *natives = cells->spaces.items[0]->work->natives;
    history.has_layer_code = natives && natives->sets[0].hasty_count > 1;
    history.had_backlog = cells->spaces.items[0]->work->backlog.slots;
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
        write_random_model(seed, false);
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
        write_random_model(seed, true);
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

static void write_wide_model(const char *delay, const char *rules)
{
    char model[1024];
    snprintf(model, sizeof model,
             "[top] components : s\n[s] type : cell dim : (150,150) delay : %s border : wrapped\n"
             "neighbors : (0,0) (0,1) (1,0) localtransition : r\n[r]\n%s\n",
             delay, rules);
    write_scratch("m.ma", model);
}

/* Every cell asks the interpreter for its place at every step. Checking mode must not see the change of mind.
 */
TEST(narrow_tiles_widen_when_questions_cost_more_than_bytes_save)
{
    write_wide_model("transport", "rule : { 1 - (0,0) } 1 { cellpos(0) + cellpos(1) + (0,1) > 3 }");
    struct history expected = run_model(0, "", "interpreted", "0"),
                   got = run_model(0, "check=on", "native", "40");
    ck_assert(!expected.failed);
    ck_assert_str_eq(got.text, expected.text);
    ck_assert(got.may_be_narrow || !cd_narrow_machine_for(cd_lanes_best()));
    ck_assert_uint_eq(got.narrow_tiles, 0);
}
END_TEST

/* A few cells of each row change by about the tolerance, or not at all, or to and from what is not finite. */
LOOP_TEST(dense_changes_are_exact_at_the_tolerance_and_beyond_the_finite, 4)
{
    static const char *const ways[][3] = {
        {"", "native", "0"},
        {"", "avx2", "0"},
        {"virtual-ranks=3 throttle=none use-lookahead=off", "native", "70"}};
    write_wide_model(_i % 2 ? "inertial" : "transport",
                     "rule : { (0,0) + cellpos(1) * 0.25e-8 } 10 { cellpos(1) < 12 and cellpos(0) < 99 }\n"
                     "rule : { (0,0) + cellpos(1) / 8 } 10 { cellpos(1) < 16 }\n"
                     "rule : { ((0,0) + 2) * 1e150 * (cellpos(0) - 70) } 10 { cellpos(1) = 30 }\n"
                     "rule : { if(time = 30, 1, (1,0) / (cellpos(0) - 50)) } 10 { cellpos(1) = 41 }\n"
                     "rule : { if(isundefined((0,1)), 0, min((0,1), 9)) + time / 7 + 1 } 10 { t }");
    struct history expected = run_model((uint64_t)_i, "", "interpreted", "0"), got;
    ck_assert(!expected.failed);
    for (size_t i = 0; i < COUNT_OF(ways); i++) {
        got = run_model((uint64_t)_i, ways[i][0], ways[i][1], ways[i][2]);
        assert_same((uint64_t)_i, ways[i], &got, &expected);
    }
    ck_assert_double_gt(got.rollbacks, 0);
}
END_TEST

/* pow() differs from the product in about one square in a thousand. Some rows are too large or small for the
 * short way. */
LOOP_TEST(squares_are_those_of_the_c_library, 2)
{
    write_wide_model(
        "transport",
        "rule : { power((random - 0.5) * power(2, 8 * cellpos(0) - 600), 2) } 9 { cellpos(1) < 20 }\n"
        "rule : { power(if(random < 0.5, ?, randint(4) - 2), 2) } 9 { cellpos(1) < 25 }\n"
        "rule : { power(random * 9 - (0,1) / 20, 2) } 9 { t }");
    struct history expected = run_model(2, "", "interpreted", "0"),
                   got = run_model(2, "", _i ? "avx2" : "native", "0");
    ck_assert(!expected.failed);
    ck_assert_str_eq(got.text, expected.text);
}
END_TEST

/* Every other step brings new values: of all sizes down to the least, or zeros of both signs, undefined or
 * infinite. */
LOOP_TEST(a_cell_over_an_odd_number_is_the_quotient, 5)
{
    char rules[512];
    snprintf(rules, sizeof rules,
             "rule : { (0,1) / %d } 1 { odd(time) }\n"
             "rule : { randomsign * if(random < 0.5, 0, inf * 2) } 1 { cellpos(1) < 4 }\nrule : ? 1 { "
             "cellpos(1) = 4 }\n"
             "rule : { (random - 0.5) * power(2, randint(70) + if(cellpos(0) < 99, -1074, 953 * randint(1))) "
             "} 1 { t }",
             (const int[]){3, 5, 9, 27, 1048575}[_i]);
    write_wide_model("transport", rules);
    struct history expected = run_model(2, "", "interpreted", "0"), got = run_model(2, "", "native", "0");
    ck_assert(!expected.failed);
    ck_assert_str_eq(got.text, expected.text);
}
END_TEST

TEST(products_of_small_numbers_are_exact_on_bytes)
{
    write_wide_model("transport", "rule : { if(random < 0.1, ?, randint(11)) } 1 { time = 0 }\n"
                                  "rule : { remainder((0,0) + 1, 12) } 1 { remainder((0,1) * (1,0), 5) = 1 "
                                  "and (0,0) * min((0,1), 6) > 9 }\n"
                                  "rule : { (0,1) } 1 { (0,0) * sign((1,0)) = 7 }\nrule : { (0,0) } 1 { t }");
    struct history expected = run_model(0, "", "interpreted", "0"), got = run_model(0, "", "native", "40");
    ck_assert(!expected.failed);
    ck_assert_str_eq(got.text, expected.text);
    ck_assert(!got.wide_tiles || !cd_narrow_machine_for(cd_lanes_best()));
}
END_TEST

/* Every cell changes with all its neighbours. A zone may rest, or send a parcel that falls due with the
 * others'. A link parts the outputs from the evaluation. */
static void write_dense_model(uint64_t seed)
{
    uint64_t dice = dice_for(seed);
    int rows = 2 * (80 + roll(&dice, 9)), columns = 110 + roll(&dice, 20), depth = roll(&dice, 3);
    bool linked = seed % 5 == 4;
    FILE *file = fopen(scratch_path("m.ma"), "w");
    fprintf(file, "[top] components : s %s\n[s] %s\n", linked ? "out : o link : o@s o" : "",
            linked ? "out : o link : out@s(3,3) o" : "");
    fprintf(file,
            "type : cell dim : (%d,%d) delay : transport border : %s\n"
            "initialvalue : 0.5 localtransition : r neighbors : (0,0) (-1,-1) (%d,%d) (%d,0)\n",
            rows, columns, PICK(&dice, "wrapped", "wrapped", "nowrapped"), depth, 1 + (int)seed % 9,
            -1 - depth);
    if (seed % 3)
        fprintf(file, "zone : z { (%d,0)..(%d,%d) }\n", 40 * depth, 40 * depth + (seed % 3 == 1 ? 4 : 79),
                columns - 1);
    fprintf(file, "[z] rule : %s { t }\n",
            PICK(&dice, "1 10", "{ time / 7 } 20", "{ time / 7 } 10", "{ sin(time) } 10"));
    char sum[64];
    snprintf(sum, sizeof sum, "(-1,-1) / 3 + (%d,%d) / 5 + (%d,0) / 7", depth, 1 + (int)seed % 9, -1 - depth);
    fprintf(file, "[r] rule : { if(isundefined(%s), 0, %s) + time / 9 + %s } 10 { t }\n", sum, sum,
            PICK(&dice, "cellpos(0) / 11 + cellpos(1)", "random"));
    fclose(file);
}

LOOP_TEST(delivery_a_strip_ahead_of_the_rules_gives_the_interpreters_history, 2)
{
    static const char *const ways[][3] = {
        {"", "native", "0"},
        {"", "avx2", "0"},
        {"virtual-ranks=2 throttle=none use-lookahead=off virtual-slow=1:3", "native", "130"}};
    size_t held_back[COUNT_OF(ways)] = {0};
    double rollbacks = 0;
    for (uint64_t seed = (uint64_t)_i; seed < model_count() / 8; seed += 2) {
        write_dense_model(seed);
        struct history expected = run_model(seed, "", "interpreted", "0");
        ck_assert_msg(!expected.failed, "%s", expected.text);
        for (size_t i = 0; i < COUNT_OF(ways); i++) {
            struct history got = run_model(seed, ways[i][0], ways[i][1], ways[i][2]);
            assert_same(seed, ways[i], &got, &expected);
            held_back[i] += got.had_backlog;
            rollbacks += got.had_backlog ? got.rollbacks : 0;
        }
    }
    if (!cd_machine_for(cd_lanes_best()))
        return;
    for (size_t i = 0; i < COUNT_OF(ways); i++)
        ck_assert_uint_gt(held_back[i], 3);
    ck_assert_double_gt(rollbacks, 0);
}
END_TEST

static void write_layer_test(FILE *file, uint64_t *dice)
{
    const char *test =
        PICK(dice, "L = 0", "L != 1", "L > 2", "odd(L)", "even(L + 1)", "L / 2 = 0.5", "abs(L - 2) <= 1",
             "1 / L = ?", "trunc(L / 3) = 1", "not (L < 1)", "L * 0.1 = 0.3", "isint(L / 2)",
             "round(L / 2) = 2", "L = cellpos(1)", "(0,0,0) > 3", "time < 40", "min(L, 1) = 1", "-L * 0 = 0");
    for (; *test; test++)
        fputs(*test == 'L' ? "#macro(layer)" : (char[]){*test, 0}, file);
}

/* Every cell changes at every step, by a rule and an amount that depend on its layer. */
static void write_layered_model(uint64_t seed)
{
    uint64_t dice = dice_for(seed);
    bool layers_first = roll(&dice, 2);
    int layers = 2 + roll(&dice, 11);
    write_scratch("m.inc", layers_first ? "#beginmacro(layer)\ncellpos(0)\n#endmacro\n"
                                        : "#beginmacro(layer)\ncellpos(2)\n#endmacro\n");
    FILE *file = fopen(scratch_path("m.ma"), "w");
    fprintf(
        file,
        "#include(m.inc)\n[top] components : s\n[s] type : cell initialvalue : 0.5 localtransition : r\n");
    fprintf(file, "dim : (%d,%d,%d) delay : %s border : %s statevariables : a statevalues : 1\n",
            layers_first ? layers : 9, layers_first ? 9 : 67, layers_first ? 67 : layers,
            PICK(&dice, "transport", "inertial"), PICK(&dice, "wrapped", "nowrapped"));
    fprintf(file, "neighbors : (0,0,0) (1,0,0) (0,0,1) (0,%d,0)\n[r]\n", -roll(&dice, 2));
    for (int rule = 1; rule < 6; rule++) {
        fprintf(file, "rule : { (0,0,0) + $a + %d / (#macro(layer) + 7) + if(", rule);
        write_layer_test(file, &dice);
        fprintf(file, ", 0.25, if(isundefined((1,0,0) + (0,0,1)), 1, (1,0,0) / 8 + (0,0,1) / 9)) } %s 10 { ",
                PICK(&dice, "", "{ $a := $a + #macro(layer); }"));
        write_layer_test(file, &dice);
        fputs(PICK(&dice, " and ", " and ", " or ", " xor "), file);
        write_layer_test(file, &dice);
        fputs(" }\n", file);
    }
    fputs(
        PICK(&dice, "rule : { (0,0,0) + 0.1 } 10 { t }\n", "rule : { time / 7 } 10 { #macro(layer) != 3 }\n"),
        file);
    fclose(file);
}

/* Tiles of side 9 also cut across the layers. */
LOOP_TEST(code_for_each_layer_gives_the_interpreters_history, 2)
{
    static const char *const ways[][3] = {
        {"", "native", "0"},
        {"", "avx2", "9"},
        {"virtual-ranks=3 throttle=none use-lookahead=off", "native", "40"}};
    size_t layered[COUNT_OF(ways)] = {0};
    double rollbacks = 0;
    for (uint64_t seed = (uint64_t)_i; seed < model_count() / 4; seed += 2) {
        write_layered_model(seed);
        struct history expected = run_model(seed, "", "interpreted", "0");
        ck_assert_msg(!expected.failed, "%s", expected.text);
        for (size_t i = 0; i < COUNT_OF(ways); i++) {
            struct history got = run_model(seed, ways[i][0], ways[i][1], ways[i][2]);
            assert_same(seed, ways[i], &got, &expected);
            layered[i] += got.has_layer_code;
            rollbacks += got.has_layer_code ? got.rollbacks : 0;
        }
    }
    if (!cd_machine_for(cd_lanes_best()))
        return;
    for (size_t i = 0; i < COUNT_OF(ways); i++)
        ck_assert_uint_gt(layered[i], 1);
    ck_assert_double_gt(rollbacks, 0);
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
        write_wide_model("transport", rules[i]);
        struct history expected = run_model(0, "seed=18446744073709551615", "interpreted", "0");
        ck_assert(!expected.failed);
        ck_assert_str_eq(run_model(0, "seed=18446744073709551615", "native", "0").text, expected.text);
        ck_assert_str_eq(run_model(0, "seed=18446744073709551615", "avx2", "0").text, expected.text);
    }
}
END_TEST
