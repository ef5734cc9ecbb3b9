#include <errno.h>
#include <math.h>
#include <string.h>

#include "draw/canvas.h"

/* A frame is a list of these, each followed by the values of its set bits, and ends with one of no bits. */
struct run {
    uint64_t word, bits;
};

static size_t value_count(const struct picture *picture)
{
    return picture->space.cells * picture->space.ports;
}

static weft_status spool_failure(void)
{
    return weft_raise(app.sim, WEFT_ERROR_IO, "cannot keep the frames in a temporary file: %s",
                      strerror(errno));
}

weft_status film_begin(struct picture *picture, size_t most)
{
    struct film *film = &picture->film;
    size_t count = value_count(picture);
    film->file = tmpfile();
    film->most = most;
    film->dirty = allocate(NULL, count / 64 + 1, sizeof *film->dirty);
    memset(film->dirty, 0xFF, count / 64 * sizeof *film->dirty);
    film->dirty[count / 64] = (1ULL << count % 64) - 1;
    return film->file ? WEFT_OK : spool_failure();
}

/* The run's length is not known yet. So once there are enough frames, another is kept only if it would be
 * needed were the run to end now; their number then grows only with the logarithm of the length. */
void film_offer(struct picture *picture, double time, bool is_last)
{
    struct film *film = &picture->film;
    if (!film->file || (is_last && !film->unrecorded))
        return;
    time = is_last ? film->unrecorded_time : time;
    film->unrecorded_time = time;
    film->unrecorded = !is_last && film->count >= film->most &&
                       time - film->times[film->count - 1] < (time - film->times[0]) / (double)film->most;
    if (film->unrecorded)
        return;
    for (size_t word = 0; word <= value_count(picture) / 64; word++) {
        struct run run = {word, film->dirty[word]};
        if (run.bits)
            fwrite(&run, sizeof run, 1, film->file);
        for (uint64_t bits = run.bits; bits; bits &= bits - 1, film->changes++)
            fwrite(&picture->values[64 * word + (size_t)__builtin_ctzll(bits)], sizeof(double), 1,
                   film->file);
        film->dirty[word] = 0;
    }
    fwrite(&(struct run){0, 0}, sizeof(struct run), 1, film->file);
    APPEND(film->times, film->count, time);
}

static bool read_frame(struct picture *picture)
{
    struct film *film = &picture->film;
    for (struct run run; fread(&run, sizeof run, 1, film->file) == 1;) {
        if (!run.bits)
            return true;
        film->dirty[run.word] |= run.bits;
        for (; run.bits; run.bits &= run.bits - 1)
            if (fread(&picture->values[64 * run.word + (size_t)__builtin_ctzll(run.bits)], sizeof(double), 1,
                      film->file) != 1)
                return false;
    }
    return false;
}

weft_status film_replay(struct picture *picture, size_t most, void (*show)(void *context, double time),
                        void *context)
{
    struct film *film = &picture->film;
    if (fflush(film->file) || ferror(film->file) || fseek(film->file, 0, SEEK_SET))
        return spool_failure();
    double span = film->count ? film->times[film->count - 1] - film->times[0] : 0, shown = -1;
    for (size_t i = 0; i < film->count; i++) {
        if (!read_frame(picture))
            return spool_failure();
        double slot = film->count <= most
                          ? (double)i
                          : floor((film->times[i] - film->times[0]) / span * (double)(most - 1));
        if (i + 1 < film->count && (slot == shown || most == 1))
            continue;
        shown = slot;
        show(context, film->times[i]);
        memset(film->dirty, 0, (value_count(picture) / 64 + 1) * sizeof *film->dirty);
    }
    return WEFT_OK;
}
