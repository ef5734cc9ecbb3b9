/* Which bytes of a port's values count. The others are zeroed before a value is hashed or sent. */
#include <string.h>

#include "model/model.h"

weft_status weft_devs_declare_fields(weft_devs *devs, const char *type, size_t size, const weft_field *fields,
                                     size_t count)
{
    weft_status status = wd_check_model(devs, WEFT_TOP, true);
    if (status)
        return status;
    if (!type || !size || (count && !fields))
        return weft_raise(devs->sim, WEFT_ERROR_USAGE, "a port type needs a name, a size and its fields");
    for (size_t i = 0; i < count; i++)
        if (fields[i].offset > size || fields[i].size > size - fields[i].offset)
            return weft_raise(devs->sim, WEFT_ERROR_USAGE,
                              "field %zu of %s does not lie within its %zu bytes", i, type, size);
    unsigned char *mask = wd_pool_take(devs->sim, &devs->blocks, size);
    const char *name = wd_pool_text(devs->sim, &devs->names, type);
    if (!mask || !name || !WD_ROOM(devs, devs->layouts))
        return WEFT_ERROR_MEMORY;
    for (size_t i = 0; i < count; i++)
        memset(mask + fields[i].offset, 0xFF, fields[i].size);
    uint32_t known = wd_index_find(&devs->layout_index, 0, type);
    if (known != WD_NONE) {
        const struct wd_layout *earlier = &devs->layouts.items[known];
        return earlier->size == size && !memcmp(earlier->mask, mask, size)
                   ? WEFT_OK
                   : weft_raise(devs->sim, WEFT_ERROR_USAGE, "the type %s already has other fields", type);
    }
    if (!wd_index_add(devs->sim, &devs->layout_index, 0, name, (uint32_t)devs->layouts.count))
        return WEFT_ERROR_MEMORY;
    devs->layouts.items[devs->layouts.count++] = (struct wd_layout){mask, size};
    return WEFT_OK;
}

weft_status wd_assign_layouts(weft_devs *devs)
{
    if (!devs->layouts.count || !devs->ports.count)
        return WEFT_OK;
    devs->layout_of = weft_reserve(devs->sim, NULL, devs->ports.count * sizeof *devs->layout_of);
    if (!devs->layout_of)
        return WEFT_ERROR_MEMORY;
    for (uint32_t i = 0; i < devs->ports.count; i++) {
        struct wd_port port = wd_port_at(devs, i);
        uint32_t layout =
            port.about->type ? wd_index_find(&devs->layout_index, 0, port.about->type) : WD_NONE;
        devs->layout_of[i] = layout;
        if (layout != WD_NONE && port.about->size % devs->layouts.items[layout].size)
            return weft_raise(devs->sim, WEFT_ERROR_USAGE, "%s.%s has size %zu, but its type %s has size %zu",
                              devs->models.items[port.model].name, port.about->name, port.about->size,
                              port.about->type, devs->layouts.items[layout].size);
    }
    return WEFT_OK;
}

void wd_clear_padding(const weft_devs *devs, uint32_t port, void *value, size_t size)
{
    struct wd_layout layout = devs->layouts.items[devs->layout_of[port]];
    unsigned char *bytes = value;
    for (size_t start = 0; start < size; start += layout.size)
        for (size_t i = 0; i < layout.size && start + i < size; i++)
            bytes[start + i] &= layout.mask[i];
}
