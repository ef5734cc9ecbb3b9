/* The unit of `make bench`: each workload with no kernel, no rollback and no rule language.
 *   baseline phold OBJECTS POPULATION REMOTE LOOKAHEAD UNTIL
 *   baseline life|heat|epidemic|layers|flow SIDE GENERATIONS */
#include <math.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void *zeroed(size_t count, size_t size)
{
    void *memory = calloc(count, size);
    if (!memory) {
        fputs("baseline: out of memory\n", stderr);
        exit(1);
    }
    return memory;
}

/* The top of a 64-bit linear congruential generator, in (0, 1]. */
static double draw(uint64_t *seed)
{
    *seed = *seed * 6364136223846793005U + 1442695040888963407U;
    return (double)((*seed >> 11) + 1) / 9007199254740992.0;
}

/* PHOLD's events are never created or destroyed, so a tournament orders them: node i holds the earlier of
 * nodes 2i and 2i + 1, and event e is the leaf `events + e`. Times are positive and so sort as their bits. */
struct entrant {
    uint64_t time;
    size_t event;
};

static void enter(struct entrant *tree, size_t events, size_t event, double time)
{
    struct entrant best = {0, event};
    memcpy(&best.time, &time, sizeof time);
    size_t node = events + event;
    for (tree[node] = best; node > 1; tree[node /= 2] = best) {
        struct entrant rival = tree[node ^ 1];
        uint64_t loses = -(uint64_t)(rival.time < best.time);
        best.time ^= (best.time ^ rival.time) & loses;
        best.event ^= (best.event ^ rival.event) & loses;
    }
}

static void run_phold(size_t objects, size_t population, double remote, double lookahead, double until)
{
    size_t events = objects * population, handled = 0;
    struct entrant *tree = zeroed(2 * events, sizeof *tree);
    uint32_t *receivers = zeroed(events, sizeof *receivers);
    uint64_t *seeds = zeroed(objects, sizeof *seeds), first_seed = 1;
    for (size_t object = 0; object < objects; object++)
        seeds[object] = (uint64_t)(draw(&first_seed) * 0x1p62);
    for (size_t event = 0; event < events; event++) {
        receivers[event] = (uint32_t)(event / population);
        enter(tree, events, event, lookahead + (lookahead - 1) * log(draw(&seeds[event / population])));
    }
    for (double now; memcpy(&now, &tree[1].time, sizeof now), now <= until; handled++) {
        size_t event = tree[1].event;
        uint64_t *seed = &seeds[receivers[event]];
        if (draw(seed) <= remote)
            receivers[event] = (uint32_t)((1 - draw(seed)) * (double)objects);
        enter(tree, events, event, now + lookahead + (lookahead - 1) * log(draw(seed)));
    }
    printf("handled %zu\n", handled);
    free(tree);
    free(receivers);
    free(seeds);
}

static inline double next_value(bool life, const double *const rows[3], size_t left, size_t column,
                                size_t right)
{
    double block = 0;
    for (int row = 0; row < 3; row++)
        block += rows[row][left] + rows[row][column] + rows[row][right];
    return life ? (double)((block == 3) | (block == 3 + rows[1][column])) : block / 9;
}

static inline void next_row(bool life, const double *const rows[3], double *restrict next, size_t side)
{
    next[0] = next_value(life, rows, side - 1, 0, 1);
    for (size_t column = 1; column < side - 1; column++)
        next[column] = next_value(life, rows, column - 1, column, column + 1);
    next[side - 1] = next_value(life, rows, side - 2, side - 1, 0);
}

/* A cell is a double, as in a cell space. */
static void run_cells(bool life, size_t side, size_t generations)
{
    size_t cells = side * side;
    double *planes = zeroed(2 * cells, sizeof *planes), sum = 0;
    uint64_t seed = 1;
    for (size_t cell = 0; cell < cells; cell++)
        planes[cell] = life ? (double)(3 * draw(&seed) <= 1) : ceil(10 * draw(&seed)) - 1;
    for (size_t generation = 0; generation < generations; generation++) {
        const double *old = planes + generation % 2 * cells;
        for (size_t row = 0; row < side; row++) {
            const double *const rows[] = {old + (row + side - 1) % side * side, old + row * side,
                                          old + (row + 1) % side * side};
            double *next = planes + (1 - generation % 2) * cells + row * side;
            if (life)
                next_row(true, rows, next, side);
            else
                next_row(false, rows, next, side);
        }
    }
    for (size_t cell = 0; cell < cells; cell++)
        sum += planes[generations % 2 * cells + cell];
    printf("sum %g\n", sum);
    free(planes);
}

/* The loops of workloads.py. Their planes have a border one cell deep, which repeats the far side. Each turns
 * a row of `old` into the same row of `next`; `fresh` differs for every row and generation. */
struct row {
    const double *old;
    double *next;
    ptrdiff_t width, plane;
    uint32_t fresh;
};

/* The second plane has the days of illness left. The draws are far cheaper than Weft's, and far worse. */
static void epidemic_row(struct row row)
{
    const double *old = row.old, *left = old + row.plane;
#pragma GCC ivdep
    for (ptrdiff_t at = 0; at < row.width - 2; at++) {
        uint32_t bits = (row.fresh + (uint32_t)at) * 2654435761U;
        bits = (bits ^ bits >> 15) * 2246822519U;
        double chance = (int32_t)((bits ^ bits >> 13) >> 1) / 2147483648.0, ill = 0;
#pragma GCC unroll 9
        for (ptrdiff_t way = 0; way < 9; way++)
            ill += old[at + (way / 3 - 1) * row.width + way % 3 - 1] == 1 ? 1.0 : 0.0;
        double catches = ((old[at] == 0) & (chance < 0.08 * ill)) ? 1.0 : 0.0;
        double mends = ((old[at] == 1) & (left[at] <= 0)) ? 1.0 : 0.0;
        double forgets = ((old[at] == 2) & (chance < 0.3)) ? 2.0 : 0.0;
        row.next[at] = old[at] + catches + mends - forgets;
        row.next[row.plane + at] = (left[at] - 1) * (1 - catches) + 3 * catches;
    }
}

static inline double mixed(const double *cell, ptrdiff_t width)
{
    return 0.6 * *cell + 0.1 * (cell[-width] + cell[width] + cell[-1] + cell[1]);
}

static void layers_row(struct row row)
{
#pragma GCC ivdep
    for (ptrdiff_t at = 0; at < row.width - 2; at++) {
        const double *u = row.old + at, *v = u + row.plane;
        row.next[at] = mixed(u, row.width) + 0.02 * (1 + *u * (*u * *v - 4));
        row.next[row.plane + at] = mixed(v, row.width) + 0.02 * *u * (3 - *u * *v);
    }
}

static void flow_row(struct row row)
{
    static const int down[] = {-1, -1, -1, 0, 0, 0, 1, 1, 1}, right[] = {-1, 0, 1, -1, 0, 1, -1, 0, 1};
    static const double weights[] = {1, 4, 1, 4, 16, 4, 1, 4, 1};
#pragma GCC ivdep
    for (ptrdiff_t at = 0; at < row.width - 2; at++) {
        double in[9];
#pragma GCC unroll 9
        for (ptrdiff_t way = 0; way < 9; way++)
            in[way] = row.old[way * row.plane + at - down[way] * row.width - right[way]];
        double top = in[0] + in[1] + in[2], bottom = in[6] + in[7] + in[8],
               mass = top + in[3] + in[4] + in[5] + bottom;
        double sinks = (bottom - top) / mass, drifts = (in[2] - in[0] + in[5] - in[3] + in[8] - in[6]) / mass;
        double rest = 1 - 1.5 * (sinks * sinks + drifts * drifts);
#pragma GCC unroll 9
        for (ptrdiff_t way = 0; way < 9; way++) {
            double along = down[way] * sinks + right[way] * drifts;
            row.next[way * row.plane + at] =
                weights[way] / 24 * mass * (rest + along * (3 + 4.5 * along)) - 0.5 * in[way];
        }
    }
}

/* The first plane starts with one of `levels` values, and the others with the same, or else with 0. */
static const struct workload {
    const char *name;
    void (*next_row)(struct row row);
    ptrdiff_t planes;
    double least, step, levels, copied;
} workloads[] = {{"epidemic", epidemic_row, 2, 0, 1, 3, 0},
                 {"layers", layers_row, 2, 1, 0.5, 3, 1},
                 {"flow", flow_row, 9, 7, 1, 2, 1}};

static void repeat_far_sides(double *plane, ptrdiff_t side)
{
    ptrdiff_t width = side + 2;
    for (ptrdiff_t column = 1; column <= side; column++) {
        plane[column] = plane[side * width + column];
        plane[(side + 1) * width + column] = plane[width + column];
    }
    for (double *row = plane; row < plane + width * width; row += width) {
        row[0] = row[side];
        row[side + 1] = row[1];
    }
}

static void run_workload(const struct workload *workload, ptrdiff_t side, ptrdiff_t generations)
{
    ptrdiff_t width = side + 2, plane = width * width, state = workload->planes * plane;
    double *both = zeroed(2 * (size_t)state, sizeof *both), sum = 0;
    uint64_t seed = 1;
    for (ptrdiff_t at = 0; at < state; at++)
        both[at] = at < plane ? workload->least + workload->step * (ceil(workload->levels * draw(&seed)) - 1)
                              : workload->copied * both[at - plane];
    for (ptrdiff_t generation = 0; generation < generations; generation++) {
        double *old = both + generation % 2 * state, *next = both + (1 - generation % 2) * state;
        for (ptrdiff_t first = 0; first < state; first += plane)
            repeat_far_sides(old + first, side);
        for (ptrdiff_t at = width + 1; at < plane - width; at += width)
            workload->next_row(
                (struct row){old + at, next + at, width, plane, (uint32_t)(generation * plane + at)});
    }
    for (ptrdiff_t at = 0; at < side * side; at++)
        sum += both[generations % 2 * state + (at / side + 1) * width + at % side + 1];
    printf("mean %g\n", sum / (double)(side * side));
    free(both);
}

int main(int count, char **words)
{
    double numbers[5] = {0};
    for (int i = 2; i < count && i < 7; i++)
        numbers[i - 2] = strtod(words[i], NULL);
    bool life = count == 4 && !strcmp(words[1], "life"), heat = count == 4 && !strcmp(words[1], "heat");
    const struct workload *workload = NULL;
    for (size_t i = 0; count == 4 && i < sizeof workloads / sizeof *workloads; i++)
        workload = strcmp(words[1], workloads[i].name) ? workload : &workloads[i];
    if (workload && numbers[0] >= 3 && numbers[1] >= 0) {
        run_workload(workload, (ptrdiff_t)numbers[0], (ptrdiff_t)numbers[1]);
    } else if ((life || heat) && numbers[0] >= 3 && numbers[1] >= 0) {
        run_cells(life, (size_t)numbers[0], (size_t)numbers[1]);
    } else if (count == 7 && !strcmp(words[1], "phold") && numbers[0] >= 1 && numbers[1] >= 1) {
        run_phold((size_t)numbers[0], (size_t)numbers[1], numbers[2], numbers[3], numbers[4]);
    } else {
        fputs("usage: baseline phold OBJECTS POPULATION REMOTE LOOKAHEAD UNTIL\n"
              "       baseline life|heat|epidemic|layers|flow SIDE GENERATIONS\n",
              stderr);
        return 2;
    }
    return 0;
}
