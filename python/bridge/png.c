#include <png.h>

#include "bridge.h"

size_t weft_bridge_png(const uint8_t *pixels, uint32_t width, uint32_t height, void *png, size_t capacity)
{
    png_image image = {.version = PNG_IMAGE_VERSION,
                       .width = width,
                       .height = height,
                       .format = PNG_FORMAT_RGB,
                       .flags = PNG_IMAGE_FLAG_FAST};
    if (!png)
        return PNG_IMAGE_PNG_SIZE_MAX(image);
    png_alloc_size_t size = capacity;
    return png_image_write_to_memory(&image, png, &size, 0, pixels, 0, NULL) ? size : 0;
}
