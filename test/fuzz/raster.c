/* Fuzzes a raster of 3 by 5 cells, whose first byte tells its format. */
#include <string.h>
#include <zlib.h>

#include "fuzz.h"

enum { LARGEST_INPUT = 1 << 16, PNG_SIGNATURE = 8, CHUNK_FRAME = 12 };

static const char space[] =
    "[top] components : s\n[s] type : cell  dim : (3,5)  delay : transport  border : wrapped\n"
    "initialRaster : ";

/* Otherwise nearly every change to a picture would be refused for its checksum alone. */
static void mend_checksums(uint8_t *png, size_t size)
{
    for (size_t at = PNG_SIGNATURE, length; at + CHUNK_FRAME <= size; at += CHUNK_FRAME + length) {
        length = (size_t)png[at] << 24 | (size_t)png[at + 1] << 16 | (size_t)png[at + 2] << 8 | png[at + 3];
        if (length > size - at - CHUNK_FRAME)
            return;
        uLong sum = crc32_z(0, png + at + 4, length + 4);
        for (size_t i = 0; i < 4; i++)
            png[at + 8 + length + i] = (uint8_t)(sum >> (24 - 8 * i));
    }
}

static weft_status run(const char *model)
{
    struct trial trial = trial_begin();
    return trial_end(trial, trial_run(trial, model));
}

weft_status fuzz_input(const uint8_t *data, size_t size)
{
    static uint8_t copy[LARGEST_INPUT];
    if (!size || size > sizeof copy)
        return WEFT_ERROR_USAGE;
    memcpy(copy, data, size);
    bool is_picture = *data == 0x89;
    const char *name = is_picture                     ? "r.png"
                       : *data == 0x93                ? "r.npy"
                       : *data == '#' || *data == 'x' ? "r.rle"
                                                      : "r.asc";
    char model[sizeof space + 8];
    stpcpy(stpcpy(model, space), name);
    if (is_picture)
        mend_checksums(copy, size);
    scratch_write(name, copy, size);
    scratch_write_text("plain.ma", model);
    if (is_picture) {
        scratch_write_text("coloured.ma", model);
        scratch_write_text("coloured.pal", "[0;1] 0 0 0\n[1;2] 255 255 255\n[2.2;2.4] 200 0 0\n");
        run("coloured.ma");
    }
    return run("plain.ma");
}
