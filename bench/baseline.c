/* The unit of `make bench`: each workload with no kernel, no rollback and no rule language.
 *   baseline phold OBJECTS POPULATION REMOTE LOOKAHEAD UNTIL
 *   baseline life|heat SIDE GENERATIONS */
#include <math.h>
#include <stdbool.h>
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

int main(int count, char **words)
{
    double numbers[5] = {0};
    for (int i = 2; i < count && i < 7; i++)
        numbers[i - 2] = strtod(words[i], NULL);
    bool life = count == 4 && !strcmp(words[1], "life"), heat = count == 4 && !strcmp(words[1], "heat");
    if ((life || heat) && numbers[0] >= 3 && numbers[1] >= 0) {
        run_cells(life, (size_t)numbers[0], (size_t)numbers[1]);
    } else if (count == 7 && !strcmp(words[1], "phold") && numbers[0] >= 1 && numbers[1] >= 1) {
        run_phold((size_t)numbers[0], (size_t)numbers[1], numbers[2], numbers[3], numbers[4]);
    } else {
        fputs(
            "usage: baseline phold OBJECTS POPULATION REMOTE LOOKAHEAD UNTIL | life|heat SIDE GENERATIONS\n",
            stderr);
        return 2;
    }
    return 0;
}
