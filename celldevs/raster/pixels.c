/* libpng is loaded when a picture is read, so that a host which reads none need not link or install it. */
#include "raster/pixels.h"

#include <dlfcn.h>
#include <png.h>
#include <string.h>

#define AS_TEXT(number) #number
#define LIBRARY_NAME(version) "libpng" AS_TEXT(version) ".so." AS_TEXT(version)

// clang-format off
#define EACH_FUNCTION(X) \
    X(create_read_struct) X(create_info_struct) X(destroy_read_struct) X(set_read_fn) X(set_user_limits) \
    X(set_keep_unknown_chunks) X(set_packing) X(read_info) X(read_update_info) X(read_row) X(get_IHDR) \
    X(get_PLTE) X(get_tRNS) X(get_channels)
// clang-format on

enum { BUFFER_SIZE = 1 << 16, MOST_BYTES_A_PIXEL = 8 };

struct libpng {
#define DECLARE(name) __typeof__(png_##name) *name; // NOLINT(bugprone-macro-parentheses)
    EACH_FUNCTION(DECLARE)
};

struct decoder {
    struct cd_raster *raster;
    bool (*visit)(void *context, const struct cd_pixel *pixel);
    void *context;
    struct libpng call;
    png_structp png;
    png_infop info;

    unsigned char *buffer, *row;
    uint64_t offset; /* in the file, of what is not yet in the buffer */
    size_t taken, buffered;

    png_uint_32 width, height;
    int depth, type, interlace, channels, colour_count, alpha_count;
    enum cd_picture_kind kind;
    png_colorp colours;
    png_bytep alphas;           /* of the first colours */
    png_color_16p clear_colour; /* of a picture with no colour table or alpha */
};

/* libpng hands its callbacks only its own structure, and asking that for more needs the functions first. */
static _Thread_local struct decoder *decoding;

static void on_error(png_structp png, png_const_charp message)
{
    (void)png;
    cd_raster_error(decoding->raster, "this is not a sound PNG file: %s", message);
}

static void on_warning(png_structp png, png_const_charp message)
{
    (void)png;
    (void)message;
}

static void read_bytes(png_structp png, png_bytep data, size_t size)
{
    (void)png;
    struct decoder *decoder = decoding;
    const struct cd_data_file *file = decoder->raster->file;
    while (size) {
        if (decoder->taken == decoder->buffered) {
            uint64_t left = file->size - decoder->offset;
            if (!left)
                cd_raster_error(decoder->raster, "it is cut short");
            decoder->taken = 0;
            decoder->buffered = left < BUFFER_SIZE ? left : BUFFER_SIZE;
            cd_data_read(file, decoder->offset, decoder->buffer, decoder->buffered);
            decoder->offset += decoder->buffered;
        }
        size_t part = size < decoder->buffered - decoder->taken ? size : decoder->buffered - decoder->taken;
        data = mempcpy(data, decoder->buffer + decoder->taken, part);
        decoder->taken += part;
        size -= part;
    }
}

static void find_functions(struct decoder *decoder, void *library)
{
#define FIND(name)                                                                                           \
    if (!(decoder->call.name = (__typeof__(png_##name) *)dlsym(library, "png_" #name)))                      \
        cd_raster_error(decoder->raster, "libpng lacks png_" #name);
    EACH_FUNCTION(FIND)
}

static bool has_only_greys(const struct decoder *decoder)
{
    for (int i = 0; i < decoder->colour_count; i++)
        if (decoder->colours[i].red != decoder->colours[i].green ||
            decoder->colours[i].red != decoder->colours[i].blue)
            return false;
    return true;
}

static void read_header(struct decoder *decoder)
{
    const struct libpng *call = &decoder->call;
    decoder->png = call->create_read_struct(PNG_LIBPNG_VER_STRING, NULL, on_error, on_warning);
    decoder->info = decoder->png ? call->create_info_struct(decoder->png) : NULL;
    if (!decoder->info)
        cd_raster_error(decoder->raster, "libpng cannot start");
    call->set_read_fn(decoder->png, NULL, read_bytes);
    /* The shape is checked here before anything is allocated for it. Gamma, profiles and text are skipped. */
    call->set_user_limits(decoder->png, PNG_UINT_31_MAX, PNG_UINT_31_MAX);
    call->set_keep_unknown_chunks(decoder->png, PNG_HANDLE_CHUNK_NEVER, NULL, -1);
    call->read_info(decoder->png, decoder->info);
    call->get_IHDR(decoder->png, decoder->info, &decoder->width, &decoder->height, &decoder->depth,
                   &decoder->type, &decoder->interlace, NULL, NULL);
    cd_raster_check_shape(decoder->raster, 2, (uint64_t[]){decoder->height, decoder->width});
    decoder->channels = call->get_channels(decoder->png, decoder->info);
    call->get_PLTE(decoder->png, decoder->info, &decoder->colours, &decoder->colour_count);
    call->get_tRNS(decoder->png, decoder->info, &decoder->alphas, &decoder->alpha_count,
                   &decoder->clear_colour);
    decoder->kind = !(decoder->type & PNG_COLOR_MASK_COLOR)                               ? CD_GREY_PICTURE
                    : decoder->type == PNG_COLOR_TYPE_PALETTE && !has_only_greys(decoder) ? CD_INDEXED_PICTURE
                                                                                          : CD_COLOUR_PICTURE;
    call->set_packing(decoder->png);
    call->read_update_info(decoder->png, decoder->info);
}

static void describe_index(const struct decoder *decoder, int index, struct cd_pixel *pixel)
{
    if (index >= decoder->colour_count)
        cd_raster_error(decoder->raster,
                        "the pixel at row %zu, column %zu has the index %d, but there are %d colours",
                        pixel->row, pixel->column, index, decoder->colour_count);
    png_color colour = decoder->colours[index];
    memcpy(pixel->rgb, (uint8_t[]){colour.red, colour.green, colour.blue}, 3);
    pixel->is_grey = colour.red == colour.green && colour.red == colour.blue;
    pixel->is_transparent = index < decoder->alpha_count && !decoder->alphas[index];
    pixel->sample = decoder->kind == CD_INDEXED_PICTURE ? (unsigned)index : colour.red;
}

static void describe_samples(const struct decoder *decoder, const unsigned char *bytes,
                             struct cd_pixel *pixel)
{
    unsigned samples[4] = {0}, most = (1U << decoder->depth) - 1;
    for (size_t i = 0; i < (size_t)decoder->channels; i++)
        samples[i] = decoder->depth == 16 ? (unsigned)(bytes[2 * i] << 8 | bytes[2 * i + 1]) : bytes[i];
    const png_color_16 *clear = decoder->clear_colour;
    pixel->is_transparent =
        decoder->type & PNG_COLOR_MASK_ALPHA ? !samples[decoder->channels - 1]
        : decoder->kind == CD_GREY_PICTURE
            ? clear && samples[0] == clear->gray
            : clear && samples[0] == clear->red && samples[1] == clear->green && samples[2] == clear->blue;
    if (decoder->kind == CD_GREY_PICTURE)
        samples[1] = samples[2] = samples[0];
    for (size_t i = 0; i < 3; i++)
        pixel->rgb[i] = (uint8_t)(decoder->depth == 8 ? samples[i] : (samples[i] * 255 + most / 2) / most);
    pixel->is_grey = samples[0] == samples[1] && samples[0] == samples[2];
    pixel->sample = samples[0];
}

/* An interlaced picture comes as seven smaller ones, so it is never held whole. False if the visitor stops.
 */
static bool read_pass(struct decoder *decoder, int pass)
{
    bool is_whole = decoder->interlace == PNG_INTERLACE_NONE;
    size_t first_column = is_whole ? 0 : (size_t)PNG_PASS_START_COL(pass),
           column_step = is_whole ? 1 : (size_t)PNG_PASS_COL_OFFSET(pass),
           row_step = is_whole ? 1 : (size_t)PNG_PASS_ROW_OFFSET(pass),
           pixel_size = (size_t)decoder->channels * (decoder->depth == 16 ? 2 : 1);
    struct cd_pixel pixel = {.row = is_whole ? 0 : (size_t)PNG_PASS_START_ROW(pass), .kind = decoder->kind};
    for (; pixel.row < decoder->height && first_column < decoder->width; pixel.row += row_step) {
        const unsigned char *bytes = decoder->row;
        decoder->call.read_row(decoder->png, decoder->row, NULL);
        for (pixel.column = first_column; pixel.column < decoder->width;
             pixel.column += column_step, bytes += pixel_size) {
            pixel.cell = pixel.row * decoder->width + pixel.column;
            if (!cd_layer_wants(decoder->raster->layer, pixel.cell))
                continue;
            if (decoder->type == PNG_COLOR_TYPE_PALETTE)
                describe_index(decoder, *bytes, &pixel);
            else
                describe_samples(decoder, bytes, &pixel);
            if (!decoder->visit(decoder->context, &pixel))
                return false;
        }
    }
    return true;
}

static void decode(void *argument)
{
    struct decoder *decoder = argument;
    struct cd_context *context = decoder->raster->file->context;
    decoder->buffer = cd_resize(context, NULL, BUFFER_SIZE, 1);
    read_header(decoder);
    decoder->row = cd_resize(context, NULL, decoder->width, MOST_BYTES_A_PIXEL);
    int passes = decoder->interlace == PNG_INTERLACE_NONE ? 1 : PNG_INTERLACE_ADAM7_PASSES;
    for (int pass = 0; pass < passes && read_pass(decoder, pass);)
        pass++;
}

void cd_each_pixel(struct cd_raster *raster, bool (*visit)(void *context, const struct cd_pixel *pixel),
                   void *context)
{
    struct cd_context *work = raster->file->context;
    struct decoder decoder = {raster, visit, context};
    void *library = dlopen(LIBRARY_NAME(PNG_LIBPNG_VER_SONUM), RTLD_NOW | RTLD_LOCAL | RTLD_NODELETE);
    if (!library)
        cd_raster_error(raster, "reading a PNG needs libpng: %s", dlerror());
    find_functions(&decoder, library);
    dlclose(library);

    /* libpng has memory of its own to free, so even a fatal error must stop here. */
    jmp_buf *outer = work->recovery;
    work->recovery = NULL;
    decoding = &decoder;
    bool is_done = cd_try(work, decode, &decoder);
    decoding = NULL;
    work->recovery = outer;
    decoder.call.destroy_read_struct(&decoder.png, &decoder.info, NULL);
    cd_resize(work, decoder.buffer, 0, 0);
    cd_resize(work, decoder.row, 0, 0);
    if (!is_done)
        cd_abandon(work);
}
