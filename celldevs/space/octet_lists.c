#include "space/octet_lists.h"

/* A parcel's octets cannot be loose, so this is judged before they are listed, from a sample. */
static bool may_be_dense(const struct cd_woken *woken, size_t words)
{
    enum { SAMPLES = 5, FULL_WORD = 48 };
    for (size_t i = 0; i < SAMPLES && i < words; i++)
        if (cd_count_bits(woken[words < SAMPLES ? i : words * i / SAMPLES].cells) >= FULL_WORD)
            return true;
    return false;
}

static void make_room(struct cd_work *work, struct cd_octet_list *list)
{
    if (list->slots)
        return;
    size_t octets = cd_list_capacity(work->layout);
    list->slots = cd_new(&work->space->model->context, octets, sizeof *list->slots + sizeof *list->awake);
    list->awake = (uint8_t *)(list->slots + octets);
}

struct cd_octet_list cd_list_octets(struct cd_work *work, struct cd_octet_lists *lists,
                                    const struct cd_woken *woken, size_t words, const uint64_t *zone,
                                    bool lasts)
{
    if (!may_be_dense(woken, words)) {
        make_room(work, &lists->loose);
        lists->loose.loose = true;
        work->lanes->list_octets(woken, words, zone, &lists->loose);
        return lists->loose;
    }
    for (const struct cd_kept_list *kept = lists->kept; kept < lists->kept + CD_KEPT_LISTS; kept++)
        if (kept->zone == zone && kept->woken.count == words &&
            !memcmp(kept->woken.items, woken, words * sizeof *woken))
            return kept->list;
    struct cd_kept_list *kept = &lists->kept[lists->oldest++ % CD_KEPT_LISTS];
    kept->zone = NULL;
    make_room(work, &kept->list);
    CD_RESERVE(&work->space->model->context, kept->woken, words);
    memcpy(kept->woken.items, woken, words * sizeof *woken);
    kept->woken.count = words;
    work->lanes->list_octets(woken, words, zone, &kept->list);
    kept->zone = lasts ? zone : NULL;
    return kept->list;
}
