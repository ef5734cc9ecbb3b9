/* PNG and GIF, a row of pixels at a time. */
#include <errno.h>
#include <gif_lib.h>
#include <math.h>
#include <png.h>
#include <string.h>

#include "draw/canvas.h"

enum { GRID_COLOUR = 255, GRID_LEVEL = 0xC8 };

struct raster {
    const struct picture *picture;
    struct palette palette;
    size_t width, height;
    uint8_t *indices, *pixels;
    GifFileType *gif;
    bool failed;
};

static struct raster *raster_new(const struct picture *picture)
{
    struct raster *raster = allocate(NULL, 1, sizeof *raster);
    raster->picture = picture;
    raster->width = picture->columns * picture->scale;
    raster->height = picture->rows * picture->scale;
    raster->indices = allocate(NULL, picture->columns, 1);
    raster->pixels = allocate(NULL, raster->width, 3);
    palette_for(picture, picture->port, &raster->palette);
    return raster;
}

static const uint8_t *colour_of(const struct raster *raster, size_t index)
{
    static const uint8_t grid[3] = {GRID_LEVEL, GRID_LEVEL, GRID_LEVEL};
    return index < raster->palette.count + 2 ? raster->palette.bands[index].rgb : grid;
}

/* Palette indices for row `y`. Rows must be asked for in order. */
static uint8_t *index_row(struct raster *raster, size_t y)
{
    const struct picture *picture = raster->picture;
    size_t scale = picture->scale, layer = picture->layer == ALL_LAYERS ? 0 : picture->layer;
    bool lines = picture->grid && scale > 2;
    for (size_t column = 0; column < picture->columns; column++) {
        if (y % scale == 0)
            raster->indices[column] =
                (uint8_t)palette_index(&raster->palette, picture_value(picture, y / scale, column, layer));
        memset(raster->pixels + column * scale,
               lines && y && y % scale == 0 ? GRID_COLOUR : raster->indices[column], scale);
        if (lines && column)
            raster->pixels[column * scale] = GRID_COLOUR;
    }
    return raster->pixels;
}

static weft_status image_failure(const struct output *output)
{
    return weft_raise(app.sim, WEFT_ERROR_IO, "cannot write %s: %s", output->path, strerror(errno));
}

static void on_png_error(png_structp png, png_const_charp message)
{
    (void)message;
    png_longjmp(png, 1);
}

static void write_png_rows(png_structp png, struct raster *raster)
{
    for (size_t y = 0; y < raster->height; y++) {
        uint8_t *pixels = index_row(raster, y);
        for (size_t x = raster->width; x--;) /* backwards, to widen in place */
            memcpy(pixels + 3 * x, colour_of(raster, pixels[x]), 3);
        png_write_row(png, pixels);
    }
}

weft_status write_png(const struct picture *picture, struct output *output)
{
    struct raster *raster = raster_new(picture);
    png_structp png = png_create_write_struct(PNG_LIBPNG_VER_STRING, NULL, on_png_error, NULL);
    png_infop info = png ? png_create_info_struct(png) : NULL;
    if (!info || setjmp(png_jmpbuf(png))) {
        png_destroy_write_struct(&png, &info);
        return image_failure(output);
    }
    png_init_io(png, output->file);
    png_set_IHDR(png, info, (png_uint_32)raster->width, (png_uint_32)raster->height, 8, PNG_COLOR_TYPE_RGB,
                 PNG_INTERLACE_NONE, PNG_COMPRESSION_TYPE_DEFAULT, PNG_FILTER_TYPE_DEFAULT);
    png_write_info(png, info);
    write_png_rows(png, raster);
    png_write_end(png, NULL);
    png_destroy_write_struct(&png, &info);
    return WEFT_OK;
}

static int write_gif_bytes(GifFileType *gif, const GifByteType *bytes, int size)
{
    return (int)fwrite(bytes, 1, (size_t)size, gif->UserData);
}

static void write_gif_frame(void *context, double time)
{
    (void)time;
    struct raster *raster = context;
    GraphicsControlBlock control = {
        DISPOSE_DO_NOT, false, (int)lround(100 / raster->picture->frames_a_second), NO_TRANSPARENT_COLOR};
    GifByteType extension[4];
    raster->failed |=
        !EGifPutExtension(raster->gif, GRAPHICS_EXT_FUNC_CODE, (int)EGifGCBToExtension(&control, extension),
                          extension) ||
        !EGifPutImageDesc(raster->gif, 0, 0, (int)raster->width, (int)raster->height, false, NULL);
    for (size_t y = 0; y < raster->height && !raster->failed; y++)
        raster->failed = !EGifPutLine(raster->gif, index_row(raster, y), (int)raster->width);
}

weft_status write_gif(struct picture *picture, struct output *output)
{
    static const GifByteType loop_for_ever[] = {1, 0, 0};
    struct raster *raster = raster_new(picture);
    GifColorType colours[256];
    int error;
    for (size_t i = 0; i < COUNT_OF(colours); i++)
        colours[i] =
            (GifColorType){colour_of(raster, i)[0], colour_of(raster, i)[1], colour_of(raster, i)[2]};
    GifFileType *gif = raster->gif = EGifOpen(output->file, write_gif_bytes, &error);
    if (!gif)
        return image_failure(output);
    EGifSetGifVersion(gif, true);
    raster->failed = !EGifPutScreenDesc(gif, (int)raster->width, (int)raster->height, 8, 0,
                                        &(ColorMapObject){256, 8, false, colours}) ||
                     !EGifPutExtensionLeader(gif, APPLICATION_EXT_FUNC_CODE) ||
                     !EGifPutExtensionBlock(gif, 11, "NETSCAPE2.0") ||
                     !EGifPutExtensionBlock(gif, sizeof loop_for_ever, loop_for_ever) ||
                     !EGifPutExtensionTrailer(gif);
    weft_status status = film_replay(picture, picture->film.most, write_gif_frame, raster);
    raster->failed |= !EGifCloseFile(gif, &error);
    return status ? status : raster->failed ? image_failure(output) : WEFT_OK;
}
