#include "gdevs/piece.h"

#include <math.h>
#include <string.h>

static size_t size_on_port(unsigned order)
{
    return (order ? order + 2 : 1) * sizeof(double);
}

weft_port weft_piece_port(const char *name, unsigned order)
{
    static const char *const types[WEFT_MOST_ORDER + 2] = {
        "order 0", "order 1", "order 2", "order 3", "order 4",
        "order 5", "order 6", "order 7", "order 8", "too high an order"};
    return (weft_port){name, types[order <= WEFT_MOST_ORDER ? order : WEFT_MOST_ORDER + 1],
                       size_on_port(order)};
}

void weft_piece_put(weft_object *self, size_t port, const weft_piece *piece)
{
    if (piece->order > WEFT_MOST_ORDER) {
        weft_fail(self, "a piece has order %u, and the most is %d", piece->order, WEFT_MOST_ORDER);
        return;
    }
    double tuple[WEFT_MOST_ORDER + 2];
    for (unsigned i = 0; i <= piece->order; i++)
        tuple[i] = piece->coefficients[i] + 0.0; /* no negative zero */
    tuple[piece->order + 1] = piece->order + 1;
    weft_devs_put(self, port, tuple, size_on_port(piece->order));
}

bool weft_piece_read(const void *data, size_t size, weft_piece *piece)
{
    size_t doubles = size / sizeof(double);
    if (!doubles || size % sizeof(double) || doubles > WEFT_MOST_ORDER + 2)
        return false;
    *piece = (weft_piece){.order = doubles > 1 ? (unsigned)doubles - 2 : 0};
    memcpy(piece->coefficients, data, (piece->order + 1) * sizeof(double));
    return true;
}

/* Repeated synthetic division. */
weft_piece weft_piece_after(const weft_piece *piece, double seconds)
{
    weft_piece later = *piece;
    for (unsigned done = 0; done < later.order && later.order <= WEFT_MOST_ORDER; done++)
        for (unsigned i = later.order; i > done; i--)
            later.coefficients[i - 1] += seconds * later.coefficients[i];
    return later;
}

double wc_piece_at(const weft_piece *piece, double seconds)
{
    double value = 0;
    for (unsigned i = piece->order + 1; i--;)
        value = value * seconds + piece->coefficients[i];
    return value;
}

static uint64_t bits_of(double number)
{
    uint64_t bits;
    memcpy(&bits, &number, sizeof bits);
    return bits;
}

/* The first time on the side of zero that `high` is on. Doubles that are not negative are ordered as their
 * bits are, so halving those takes at most 64 rounds whatever the scale. */
static double bisect(const weft_piece *piece, double low, double high)
{
    bool side = wc_piece_at(piece, high) > 0;
    for (uint64_t below = bits_of(low), above = bits_of(high); above - below > 1;) {
        uint64_t half = below + (above - below) / 2;
        double middle;
        memcpy(&middle, &half, sizeof middle);
        if ((wc_piece_at(piece, middle) > 0) == side) {
            above = half;
            high = middle;
        } else {
            below = half;
        }
    }
    return high;
}

/* Later than any run: about thirty million years. */
static const double horizon = 1e15;

/* Finds, in order, up to `most` times after `from` at which the piece changes side. It is monotonic between
 * the times at which its derivative does. */
static unsigned find_crossings(const weft_piece *piece, double from, unsigned most, double *crossings)
{
    if (!piece->order)
        return 0;
    weft_piece slope = {.order = piece->order - 1};
    for (unsigned i = 1; i <= piece->order; i++)
        slope.coefficients[i - 1] = i * piece->coefficients[i];
    double ends[WEFT_MOST_ORDER + 1];
    unsigned turns = find_crossings(&slope, from, slope.order, ends), count = 0;
    ends[turns] = fmax(horizon, from);
    for (unsigned i = 0; i <= turns && count < most; from = ends[i++])
        if ((wc_piece_at(piece, from) > 0) != (wc_piece_at(piece, ends[i]) > 0))
            crossings[count++] = bisect(piece, from, ends[i]);
    return count;
}

double wc_piece_first_positive(const weft_piece *piece, double sign, double from)
{
    weft_piece signed_piece = *piece;
    for (unsigned i = 0; i <= piece->order; i++)
        signed_piece.coefficients[i] *= sign;
    double first = from;
    return wc_piece_at(&signed_piece, from) > 0 || find_crossings(&signed_piece, from, 1, &first) ? first
                                                                                                  : INFINITY;
}
