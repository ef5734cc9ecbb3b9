/* The three ARGESIM CP2 cases as bare loops: the yardsticks for the models in apps/argesim.
 *
 *   argesim spring SAMPLES           the mean position at each step
 *   argesim cavity SIDE ITERATIONS REYNOLDS    the nine planes, row by row
 *   argesim string STEPS             the string's shape
 *
 * Each writes raw doubles to standard output. The arithmetic is in the models' order, so that with no fused
 * operations the cavity and the string agree with them to the last bit. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static int write_doubles(const double *values, size_t count)
{
    return fwrite(values, sizeof *values, count, stdout) != count;
}

enum { SPRING_STEPS = 200 };

static int spring(long samples)
{
    const double mass = 450, stiffness = 9000, h = 0.01;
    double mean[SPRING_STEPS + 1] = {0};
    for (long sample = 0; sample < samples; sample++) {
        double damping = 800 + 400 * drand48(), x = 0, v = 0.1;
        for (int step = 1; step <= SPRING_STEPS; step++) {
            double a1 = -(damping * v + stiffness * x) / mass, v2 = v + h / 2 * a1;
            double a2 = -(damping * v2 + stiffness * (x + h / 2 * v)) / mass, v3 = v + h / 2 * a2;
            double a3 = -(damping * v3 + stiffness * (x + h / 2 * v2)) / mass, v4 = v + h * a3;
            double a4 = -(damping * v4 + stiffness * (x + h * v3)) / mass;
            x += h / 6 * (v + 2 * v2 + 2 * v3 + v4);
            v += h / 6 * (a1 + 2 * a2 + 2 * a3 + a4);
            mean[step] += x / (double)samples;
        }
    }
    return write_doubles(mean, SPRING_STEPS + 1);
}

enum { REST, E, W, N, S, NE, NW, SE, SW, DIRECTIONS };
static const int down[DIRECTIONS] = {0, 0, 0, -1, 1, -1, -1, 1, 1};
static const int right[DIRECTIONS] = {0, 1, -1, 0, 0, 1, -1, 1, -1};
static const int opposite[DIRECTIONS] = {REST, W, E, S, N, SW, SE, NW, NE};
static const double lid = 0.1;

static void collide_row(const double *restrict from, double *restrict to, long side, double omega)
{
    long plane = side * side;
    double keep = 1 - omega;
#pragma GCC ivdep
    for (long i = 1; i < side - 1; i++) {
        double c = from[i], e = from[E * plane + i - 1], w = from[W * plane + i + 1];
        double n = from[N * plane + i + side], s = from[S * plane + i - side];
        double ne = from[NE * plane + i + side - 1], nw = from[NW * plane + i + side + 1];
        double se = from[SE * plane + i - side - 1], sw = from[SW * plane + i - side + 1];
        double density = (16 * c + 4 * (e + w + n + s) + (ne + nw + se + sw)) * (1.0 / 36);
        double u = (4 * (e - w) + (ne - sw) + (se - nw)) * (1.0 / 12 / density);
        double v = (4 * (n - s) + (ne - sw) - (se - nw)) * (1.0 / 12 / density);
        double up = u + v, dn = u - v, take = omega * density, rest = 1 - (u * u + v * v) * (1.0 / 6);
        to[i] = keep * c + take * rest;
        to[E * plane + i] = keep * e + take * (rest + 0.5 * u * u + u);
        to[W * plane + i] = keep * w + take * (rest + 0.5 * u * u - u);
        to[N * plane + i] = keep * n + take * (rest + 0.5 * v * v + v);
        to[S * plane + i] = keep * s + take * (rest + 0.5 * v * v - v);
        to[NE * plane + i] = keep * ne + take * (rest + 0.5 * up * up + up);
        to[SW * plane + i] = keep * sw + take * (rest + 0.5 * up * up - up);
        to[SE * plane + i] = keep * se + take * (rest + 0.5 * dn * dn + dn);
        to[NW * plane + i] = keep * nw + take * (rest + 0.5 * dn * dn - dn);
    }
}

static double arriving(const double *from, long side, long row, long column, int d)
{
    return from[(d * side + (row - down[d] + side) % side) * side + (column - right[d] + side) % side];
}

static void drive(const double *from, double *to, long side, long column)
{
    double n = arriving(from, side, 0, column, N), ne = arriving(from, side, 0, column, NE);
    double density = (4 * n + ne + arriving(from, side, 0, column, NW)) * (1.0 / 6);
    for (int d = REST; d < DIRECTIONS; d++)
        to[d * side * side + column] =
            density * (right[d] ? 1 + 3 * lid * (lid + right[d]) : 1 - 1.5 * lid * lid);
}

static void bounce(const double *from, double *to, long side, long row, long column)
{
    for (int d = E; d < DIRECTIONS; d++)
        to[(opposite[d] * side + row) * side + column] = arriving(from, side, row, column, d);
}

static int cavity(long side, long iterations, double reynolds)
{
    size_t count = (size_t)(DIRECTIONS * side * side);
    double *both = malloc(2 * count * sizeof *both);
    if (!both)
        return 1;
    double *from = both, *to = both + count, omega = 1 / (3 * (double)(side - 1) * lid / reynolds + 0.5);
    for (size_t i = 0; i < 2 * count; i++)
        both[i] = 1;
    for (long iteration = 0; iteration < iterations; iteration++) {
        for (long column = 0; column < side; column++)
            drive(from, to, side, column);
        for (long row = 1; row < side - 1; row++) {
            collide_row(from + row * side, to + row * side, side, omega);
            bounce(from, to, side, row, 0);
            bounce(from, to, side, row, side - 1);
        }
        for (long column = 0; column < side; column++)
            bounce(from, to, side, side - 1, column);
        double *done = to;
        to = from;
        from = done;
    }
    int status = write_doubles(from, count);
    free(both);
    return status;
}

enum { INTERVALS = 500 };

static int string(long steps)
{
    const double courant = 0.06 * 0.01 / (0.5 / INTERVALS);
    double u[INTERVALS + 1], change[INTERVALS + 1] = {0};
    for (int i = 0; i <= INTERVALS; i++)
        u[i] = 0.05 * (1 - abs(i - INTERVALS / 2) / (INTERVALS / 2.0));
    for (long step = 0; step < steps; step++) {
        for (int i = 1; i < INTERVALS; i++)
            change[i] += (step ? 1 : 0.5) * (courant * courant) * (u[i - 1] - 2 * u[i] + u[i + 1]);
        for (int i = 1; i < INTERVALS; i++)
            u[i] += change[i];
    }
    return write_doubles(u, INTERVALS + 1);
}

int main(int argc, char **argv)
{
    long size = argc > 2 ? strtol(argv[2], NULL, 10) : 0;
    if (argc == 3 && size > 0 && !strcmp(argv[1], "spring"))
        return spring(size);
    if (argc == 5 && size > 2 && size < 10000 && !strcmp(argv[1], "cavity"))
        return cavity(size, strtol(argv[3], NULL, 10), strtod(argv[4], NULL));
    if (argc == 3 && size > 0 && !strcmp(argv[1], "string"))
        return string(size);
    fputs("usage: argesim spring SAMPLES | cavity SIDE ITERATIONS REYNOLDS | string STEPS\n", stderr);
    return 2;
}
