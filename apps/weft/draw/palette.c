/* Colours: from a CD++ palette file, or chosen to suit the values. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "draw/canvas.h"

enum { RAMP_BANDS = 128 };

/* Okabe and Ito's colours and three of Paul Tol's, which stay apart under colour blindness, and samples of
 * the viridis ramp. */
static const uint32_t discrete_colours[] = {0x0072B2, 0xE69F00, 0x009E73, 0xD55E00, 0x56B4E9, 0xCC79A7,
                                            0xF0E442, 0x222222, 0x332288, 0x882255, 0x999933};
static const uint32_t ramp_colours[] = {0x440154, 0x472D7B, 0x3B528B, 0x2C728E, 0x21918C,
                                        0x28AE80, 0x5EC962, 0xADDC30, 0xFDE725};
static const uint32_t zero_colour = 0xF2F2EE, undefined_colour = 0x9A9A9A, other_colour = 0xFFFFFF;

void survey_add(struct survey *survey, double value)
{
    if (isnan(value))
        return;
    if (!survey->count) {
        survey->least = survey->most = value;
        survey->least_nonzero = INFINITY;
    }
    survey->least = value < survey->least ? value : survey->least;
    survey->most = value > survey->most ? value : survey->most;
    survey->least_nonzero = value != 0 && value < survey->least_nonzero ? value : survey->least_nonzero;
    for (size_t i = 0; i < survey->count && !survey->many; i++)
        if (survey->distinct[i] == value)
            return;
    survey->many = survey->count == MOST_DISTINCT;
    if (!survey->many)
        survey->distinct[survey->count++] = value;
}

static struct band band_of(double low, double high, uint32_t colour)
{
    return (struct band){low, high, {(uint8_t)(colour >> 16), (uint8_t)(colour >> 8), (uint8_t)colour}};
}

static void finish(struct palette *palette)
{
    palette->bands[palette->count] = band_of(NAN, NAN, undefined_colour);
    palette->bands[palette->count + 1] = band_of(NAN, NAN, other_colour);
}

weft_status palette_read(weft_cells *cells, const char *path, struct palette *palette)
{
    size_t told = strlen(weft_cells_diagnostics(cells)), count;
    const weft_band *bands = weft_cells_read_palette(cells, path, &count);
    if (!bands)
        return WEFT_ERROR_USAGE;
    fputs(weft_cells_diagnostics(cells) + told, stderr);
    if (count > MOST_BANDS)
        return usage_error("%s: a palette may have at most %d colours", path, MOST_BANDS);
    for (size_t i = 0; i < count; i++)
        palette->bands[i] =
            (struct band){bands[i].low, bands[i].high, {bands[i].rgb[0], bands[i].rgb[1], bands[i].rgb[2]}};
    palette->first_of_ramp = palette->count = count;
    finish(palette);
    return WEFT_OK;
}

static int compare_numbers(const void *left, const void *right)
{
    return (*(const double *)left > *(const double *)right) -
           (*(const double *)left < *(const double *)right);
}

static void add_ramp(struct palette *palette, double low, double high)
{
    for (size_t i = 0; i < RAMP_BANDS; i++) {
        double from = (double)i / RAMP_BANDS, to = (double)(i + 1) / RAMP_BANDS;
        size_t stretches = COUNT_OF(ramp_colours) - 1;
        double position = (from + to) / 2 * (double)stretches, share = position - floor(position);
        struct band a = band_of(0, 0, ramp_colours[(size_t)position]),
                    b = band_of(0, 0, ramp_colours[(size_t)position + 1]);
        struct band *band = &palette->bands[palette->count++];
        *band = (struct band){low * (1 - from) + high * from, low * (1 - to) + high * to, {0}};
        for (size_t channel = 0; channel < 3; channel++)
            band->rgb[channel] = (uint8_t)lround(a.rgb[channel] * (1 - share) + b.rgb[channel] * share);
    }
}

/* Zero is the background where it is one of few values, or is what most cells start as. */
void palette_for(const struct picture *picture, size_t port, struct palette *palette)
{
    if (picture->given_palette) {
        *palette = *picture->given_palette;
        return;
    }
    struct survey survey = picture->surveys[port];
    *palette = (struct palette){0};
    qsort(survey.distinct, survey.count, sizeof(double), compare_numbers);
    bool discrete = survey.count <= COUNT_OF(discrete_colours),
         background = survey.mostly_zero_at_first && survey.least == 0;
    for (size_t i = 0, next = 0; discrete && i < survey.count; i++) {
        double value = survey.distinct[i];
        palette->bands[palette->count++] =
            band_of(value, value, value == 0 ? zero_colour : discrete_colours[next++]);
    }
    if (!discrete && background)
        palette->bands[palette->count++] = band_of(0, 0, zero_colour);
    palette->first_of_ramp = palette->count;
    if (!discrete)
        add_ramp(palette, background ? survey.least_nonzero : survey.least, survey.most);
    finish(palette);
}

/* A value on the line between two bands belongs to the upper. viewer.js does the same. */
size_t palette_index(const struct palette *palette, double value)
{
    if (isnan(value))
        return palette->count;
    size_t closing = palette->count + 1, low = palette->first_of_ramp, high = palette->count;
    for (size_t i = 0; i < palette->first_of_ramp; i++) {
        const struct band *band = &palette->bands[i];
        if (value == band->low || (value > band->low && value < band->high))
            return i;
        closing = value == band->high && closing > i ? i : closing;
    }
    while (high - low > 1) {
        size_t middle = (low + high) / 2;
        *(palette->bands[middle].low <= value ? &low : &high) = middle;
    }
    return low < high ? low : closing;
}
