/* NumPy's .npy, versions 1 to 3: a Python dictionary as text, then the array's bytes. */
#include <float.h>
#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "raster/raster.h"

enum {
    LONGEST_HEADER = 1 << 14,
    ITEMS_AT_ONCE = 1 << 13,
    LARGEST_ITEM = 16,
    MOST_CELLS_READ_WHOLE = 1 << 16
};

struct array {
    struct cd_raster *raster;
    uint64_t data_offset;
    char kind; /* NumPy's letter */
    size_t item_size;
    bool is_swapped, is_fortran_order;
    unsigned char *bytes;
    uint32_t *cells;
};

static const char *skip_spaces(const char *at)
{
    return at + strspn(at, " \t\r\n");
}

static const char *value_of(const struct array *array, const char *header, const char *key)
{
    const char *at = strstr(header, key);
    if (at && at[strlen(key)]) /* its closing quote */
        at = skip_spaces(at + strlen(key) + 1);
    if (!at || *at != ':')
        cd_raster_error(array->raster, "its header has no '%s'", key);
    return skip_spaces(at + 1);
}

/* Saturates, so that an absurd number stays absurd. */
static uint64_t read_count(const char **at)
{
    uint64_t count = 0;
    for (; **at >= '0' && **at <= '9'; ++*at)
        count = count > UINT64_MAX / 10 - 1 ? UINT64_MAX : 10 * count + (uint64_t)(**at - '0');
    return count;
}

static void read_type(struct array *array, const char *header)
{
    const char *text = value_of(array, header, "descr"), *at = text + 1;
    if (*text != '\'' && *text != '"')
        cd_raster_error(array->raster, "it holds records; save one of their fields instead");
    bool is_big = __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__;
    array->is_swapped = *at == (is_big ? '<' : '>');
    at += *at && strchr("<>|=", *at);
    array->kind = *at;
    at += *at != '\0';
    uint64_t size = read_count(&at);
    bool is_word = size == 1 || size == 2 || size == 4 || size == 8,
         is_known = array->kind == 'f'   ? (is_word && size > 1) || size == sizeof(long double)
                    : array->kind == 'b' ? size == 1
                                         : (array->kind == 'i' || array->kind == 'u') && is_word;
    if (!is_known || *at != *text)
        cd_raster_error(array->raster,
                        "its type is '%.*s', but a cell takes a boolean, an integer or a float",
                        (int)strcspn(text + 1, "'\""), text + 1);
    array->item_size = size;
}

static void read_shape(const struct array *array, const char *header)
{
    uint64_t extent[WEFT_MOST_DIMENSIONS];
    size_t dimensions = 0;
    const char *at = value_of(array, header, "shape");
    bool is_tuple = *at == '(';
    for (at = skip_spaces(at + is_tuple); *at >= '0' && *at <= '9'; at = skip_spaces(at + (*at == ','))) {
        if (dimensions == WEFT_MOST_DIMENSIONS)
            cd_raster_error(array->raster, "it has over %d dimensions", WEFT_MOST_DIMENSIONS);
        extent[dimensions++] = read_count(&at);
        at = skip_spaces(at + (*at == 'L')); /* as Python 2 wrote them */
    }
    if (!is_tuple || *at != ')')
        cd_raster_error(array->raster, "its shape is not a tuple of whole numbers");
    cd_raster_check_shape(array->raster, dimensions, extent);
}

static void read_header(struct array *array)
{
    const struct cd_data_file *file = array->raster->file;
    unsigned char start[12] = {0};
    cd_data_read(file, 0, start, file->size < sizeof start ? file->size : sizeof start);
    if (memcmp(start, "\x93NUMPY", 6) != 0)
        cd_raster_error(array->raster, "this is not a NumPy .npy file%s",
                        memcmp(start, "PK", 2) ? "" : ", but an archive; save one array with numpy.save");
    if (start[6] < 1 || start[6] > 3)
        cd_raster_error(array->raster, "it has version %d of the .npy format, and 1 to 3 are known",
                        start[6]);
    size_t length_bytes = start[6] == 1 ? 2 : 4, length = 0;
    for (size_t i = length_bytes; i--;)
        length = length << 8 | start[8 + i];
    if (length > LONGEST_HEADER)
        cd_raster_error(array->raster, "it claims a header of %zu bytes", length);
    char header[LONGEST_HEADER + 1];
    cd_data_read(file, 8 + length_bytes, header, length);
    header[length] = '\0';
    for (char *c = header; *c; c++) /* parts of it go into messages */
        *c = (char)((unsigned char)*c < 0x80 ? *c : '?');
    array->data_offset = 8 + length_bytes + length;

    read_type(array, header);
    const char *order = value_of(array, header, "fortran_order");
    array->is_fortran_order = !strncmp(order, "True", 4);
    if (!array->is_fortran_order && strncmp(order, "False", 5) != 0)
        cd_raster_error(array->raster, "its 'fortran_order' is neither True nor False");
    read_shape(array, header);
    uint64_t needed = array->raster->layer->space->cells * array->item_size;
    if (file->size - array->data_offset < needed)
        cd_raster_error(array->raster, "it is cut short: it has %" PRIu64 " of its array's %" PRIu64 " bytes",
                        file->size - array->data_offset, needed);
}

static double from_half(uint16_t bits)
{
    int exponent = bits >> 10 & 31, fraction = bits & 1023;
    double size = exponent == 31 ? (fraction ? NAN : INFINITY)
                  : exponent     ? ldexp(1024 + fraction, exponent - 25)
                                 : ldexp(fraction, -24);
    return bits >> 15 ? -size : size;
}

static double from_extended(long double number)
{
    return number > DBL_MAX ? DBL_MAX : number < -DBL_MAX ? -DBL_MAX : (double)number;
}

static double number_at(const struct array *array, const unsigned char *bytes)
{
    union {
        unsigned char bytes[LARGEST_ITEM];
        uint16_t u2;
        uint32_t u4;
        uint64_t u8;
        int16_t i2;
        int32_t i4;
        int64_t i8;
        float f4;
        double f8;
        long double extended;
    } item;
    size_t size = array->item_size;
    memcpy(item.bytes, bytes, LARGEST_ITEM); /* the buffer has room for that after any item */
    for (size_t i = 0; array->is_swapped && i < size; i++)
        item.bytes[i] = bytes[size - 1 - i];
    switch (array->kind) {
    case 'f':
        return size == 8   ? item.f8
               : size == 4 ? item.f4
               : size == 2 ? from_half(item.u2)
                           : from_extended(item.extended);
    case 'i':
        return size == 8   ? (double)item.i8
               : size == 4 ? (double)item.i4
               : size == 2 ? item.i2
                           : (int8_t)*bytes;
    case 'u':
        return size == 8 ? (double)item.u8 : size == 4 ? (double)item.u4 : size == 2 ? item.u2 : *bytes;
    default:
        return *bytes != 0;
    }
}

/* In Fortran's order the first coordinate varies fastest. */
static void find_cells(const struct array *array, size_t first, size_t count)
{
    const struct cd_space *space = array->raster->layer->space;
    size_t rows = (size_t)space->extent.at[0], cells_a_row = space->cells / rows;
    for (size_t i = 0; i < count && !array->is_fortran_order; i++)
        array->cells[i] = (uint32_t)(first + i);
    for (size_t i = 0; i < count && array->is_fortran_order;) {
        struct cd_point point = {{0}};
        for (size_t d = 0, rest = first + i; d < space->dimensions; rest /= (size_t)space->extent.at[d++])
            point.at[d] = (int32_t)(rest % (size_t)space->extent.at[d]);
        size_t cell = cd_cell_at(space, &point);
        for (size_t row = (size_t)point.at[0]; row < rows && i < count; row++, cell += cells_a_row)
            array->cells[i++] = (uint32_t)cell;
    }
}

/* Reads from the first wanted item among these to the last. */
static void read_items(const struct array *array, size_t first, size_t count)
{
    const struct cd_layer *layer = array->raster->layer;
    size_t skipped = 0;
    find_cells(array, first, count);
    while (count && !cd_layer_wants(layer, array->cells[count - 1]))
        count--;
    while (skipped < count && !cd_layer_wants(layer, array->cells[skipped]))
        skipped++;
    if (count)
        cd_data_read(array->raster->file, array->data_offset + (first + skipped) * array->item_size,
                     array->bytes, (count - skipped) * array->item_size);
    for (size_t i = skipped; i < count; i++)
        cd_raster_put(array->raster, array->cells[i],
                      number_at(array, array->bytes + (i - skipped) * array->item_size));
}

void cd_read_npy(struct cd_raster *raster)
{
    struct cd_context *context = raster->file->context;
    struct array array = {raster};
    read_header(&array);
    size_t first = 0, end = raster->layer->space->cells, parts = (size_t)weft_processes(context->sim);
    if (!raster->layer->was_read && parts > 1 && end > MOST_CELLS_READ_WHOLE) {
        size_t part = (size_t)weft_process(context->sim);
        first = end * part / parts;
        end = end * (part + 1) / parts;
        raster->is_surveyed_in_parts = true;
        cd_layer_forget(raster->layer);
    }
    array.bytes = cd_resize(context, NULL, ITEMS_AT_ONCE + LARGEST_ITEM, array.item_size);
    array.cells = cd_resize(context, NULL, ITEMS_AT_ONCE, sizeof *array.cells);
    for (; first < end; first += ITEMS_AT_ONCE)
        read_items(&array, first, end - first < ITEMS_AT_ONCE ? end - first : ITEMS_AT_ONCE);
    cd_resize(context, array.bytes, 0, 0);
    cd_resize(context, array.cells, 0, 0);
}
