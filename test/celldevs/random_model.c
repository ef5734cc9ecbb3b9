#include "celldevs/random_model.h"

#include <stdio.h>

#include "rules/functions.h"
#include "support/dice.h"
#include "support/suites.h"

enum { SIDE_LIMIT = 40 };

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
    write_form(author,
               depth <= 0 || one_in(author, 3)
                   ? PICK(dice, "N", "N", "N", "N", "$a", "$b", "0", "1", "2", "5", "truecount", "undefcount")
               : one_in(author, 8)
                   ? PICK(dice, "?", "-2", "(S * S)", "(S * 9)", "randint(3)", "randomsign",
                          "if(uniform(N, 2) < power(1.5, N), 1, 0)", "statecount(N)", "cellpos(0)",
                          "(N + 40)")
                   : PICK(dice, "(S + S)", "(S - S)", "(S + 1)", "(N + N + N)", "min(S, S)", "max(S, S)",
                          "abs(S)", "if(C, S, S)", "trunc(S / 3)", "trunc(N + S / 2 + N + 0.25)",
                          "if(N - if(C, 0.5, 1) - N / 4 < 0.5, 1, N)", "remainder(abs(S), 4)",
                          "(if(C, 1, 0) * abs(S))", "(abs(S) * abs(S))"),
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
                   PICK(dice, "(V + V)", "(V - V)", "(V * V)", "power(V, 2)", "(V / V)", "if(C, V, V)",
                        "ifu(C, V, V, V)", "(V + V + V + V + V)"),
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

void write_random_model(uint64_t seed, bool small)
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
