/* Lists of octets to evaluate. In a busy space the same cells wake again and again, in all tiles of one size,
 * so the last few dense lists are kept. */
#ifndef CD_OCTET_LISTS_H
#define CD_OCTET_LISTS_H

#include "space/tile.h"

enum { CD_KEPT_LISTS = 4 };

struct cd_kept_list {
    struct cd_octet_list list;
    const uint64_t *zone;
    CD_ARRAY(struct cd_woken) woken;
};

struct cd_octet_lists {
    struct cd_octet_list loose;
    struct cd_kept_list kept[CD_KEPT_LISTS];
    size_t oldest;
};

/* The most octets that a list has room for. */
static inline size_t cd_list_capacity(const struct cd_layout *layout)
{
    return (layout->words + 2) * 64 / CD_OCTET;
}

/* The list holds until the next call. `lasts` says that the zone's bitmap never changes. */
struct cd_octet_list cd_list_octets(struct cd_work *work, struct cd_octet_lists *lists,
                                    const struct cd_woken *woken, size_t words, const uint64_t *zone,
                                    bool lasts);

#endif
