/* What the drawing code shares. A space is seen as rows by columns by layers, where the layers are all
 * further dimensions together, and a space of one dimension is one row. */
#ifndef APP_CANVAS_H
#define APP_CANVAS_H

#include "draw/picture.h"
#include "run/writers.h"

enum { MOST_BANDS = 250, MOST_DISTINCT = 64 };
#define ALL_LAYERS SIZE_MAX

/* The values seen on one port. Past MOST_DISTINCT of them only the range is kept up. */
struct survey {
    double distinct[MOST_DISTINCT];
    size_t count;
    bool many, mostly_zero_at_first;
    double least, most, least_nonzero;
};

struct band {
    double low, high;
    uint8_t rgb[3];
};

/* After the bands come two more colours: for undefined values, and for those in no band. */
struct palette {
    struct band bands[MOST_BANDS + 2];
    size_t count;
    size_t first_of_ramp; /* the bands from here on are an even ramp; `count` if there is none */
};

/* The frames of an animation, as differences, in a temporary file so that memory does not grow. */
struct film {
    FILE *file;
    uint64_t *dirty; /* a bit for each value changed since the last frame */
    double *times;
    size_t count, most;
    uint64_t changes;
    bool unrecorded; /* a frame was passed over, at `unrecorded_time` */
    double unrecorded_time;
};

struct picture {
    weft_space_info space;
    size_t space_index, rows, columns, layers;
    size_t port, layer; /* the ones to draw; layer may be ALL_LAYERS */
    double *values;     /* by port, then by cell */
    struct survey *surveys;
    struct palette *given_palette;

    double from, last, interval; /* which times are frames */
    bool one_time, ended;
    double time, next_frame;
    struct film film;

    struct output **outputs;
    size_t output_count;
    struct number_format format;
    size_t scale;
    double frames_a_second;
    bool hide_zero, grid;
    bool as_drawlog; /* text is written as drawlog wrote it */
    size_t log_line; /* the next line of the log, as drawlog counts it */
};

static inline double picture_value(const struct picture *picture, size_t row, size_t column, size_t layer)
{
    return picture->values[picture->port * picture->space.cells +
                           (row * picture->columns + column) * picture->layers + layer];
}

/* draw/draw.c */
bool has_drawlog_flags(void);

/* draw/picture.c */
bool is_text_output(const struct output *output);

/* draw/palette.c */
void survey_add(struct survey *survey, double value);
weft_status palette_read(weft_cells *cells, const char *path, struct palette *palette);
void palette_for(const struct picture *picture, size_t port, struct palette *palette);
size_t palette_index(const struct palette *palette, double value);

/* draw/film.c. A replay sets `values` to each frame in turn, and `dirty` to what changed since the last
 * that it showed. It shows at most `most`, evenly spread in time, the first and the last among them. */
weft_status film_begin(struct picture *picture, size_t most);
void film_offer(struct picture *picture, double time, bool is_last);
weft_status film_replay(struct picture *picture, size_t most, void (*show)(void *context, double time),
                        void *context);

/* The formats. */
void write_text_frame(const struct picture *picture, FILE *file, double time);
void write_terminal(const struct picture *picture, FILE *file, double time);
weft_status write_png(const struct picture *picture, struct output *output);
weft_status write_gif(struct picture *picture, struct output *output);
weft_status write_page(struct picture *picture, struct output *output);

/* draw/log_reader.c: gives the picture the outputs in a log of Weft's or of CD++'s. */
weft_status read_log(FILE *file, const char *path, struct picture *picture);

#endif
