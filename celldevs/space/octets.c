/* Native code gives results by the octet. Where many of the cells change, the results are computed straight
 * into the event that carries them, and applied without a test for each cell. Else they become entries. */
#include "space/backlog.h"
#include "space/outcome.h"

/* With fewer changes an octet than this, entries are smaller and no slower. */
enum { FEWEST_CHANGES = 2, OCTETS_A_WORD = 64 / CD_OCTET, WORDS_AT_ONCE = 8 };

/* The arrays of a cd_octet_parcel follow in their order. One that has all the tile's octets lists no slots.
 */
struct header {
    weft_devs_message message;
    uint32_t listed, groups;
};

/* Points the parcel's cells and values into `payload`, unless that is NULL, and returns its size. */
static size_t lay_out(const struct cd_work *work, struct cd_octet_parcel *parcel, size_t listed,
                      char *payload)
{
    size_t cells = sizeof(struct header) + (parcel->groups + listed) * sizeof(uint32_t);
    size_t values = (cells + parcel->groups * parcel->count + 15) / 16 * 16;
    if (payload) {
        parcel->payload = payload;
        parcel->cells = (uint8_t *)payload + cells;
        parcel->values = (double *)(payload + values);
    }
    return values + parcel->groups * work->layout->entry_planes * parcel->count * CD_OCTET * sizeof(double);
}

bool cd_octets_begin(struct cd_work *work, struct cd_octet_parcel *parcel)
{
    const size_t largest_payload = 1 << 30;
    size_t listed = parcel->count == work->tile->octet_count ? 0 : parcel->count;
    parcel->size = lay_out(work, parcel, listed, NULL);
    struct header *header = parcel->size > largest_payload ? NULL : weft_payload(work->self, parcel->size);
    if (!header)
        return false;
    lay_out(work, parcel, listed, (char *)header);
    memset((char *)parcel->values - 16, 0, 16); /* the padding */
    *header = (struct header){{CD_TAG_OCTETS, 0}, (uint32_t)listed, (uint32_t)parcel->groups};
    uint32_t *planes = (uint32_t *)(header + 1);
    memcpy(planes, parcel->planes, parcel->groups * sizeof *planes);
    memcpy(planes + parcel->groups, parcel->slots, listed * sizeof *planes);
    return true;
}

/* The cells of eight octets from `first`. Masks are followed by other memory, which is read and dropped. */
static inline uint64_t word_of(const uint8_t *cells, size_t first, size_t count)
{
    uint64_t word;
    memcpy(&word, cells + first, sizeof word);
    return count - first < OCTETS_A_WORD ? word & ((1ULL << (count - first) * CD_OCTET) - 1) : word;
}

/* Successive entries with one delay are posted together. */
static void post_by_delay(struct cd_work *work, struct cd_entry *entries, const double *delays, size_t count)
{
    for (size_t first = 0, end; first < count; first = end) {
        for (end = first + 1; end < count && delays[end] == delays[first];)
            end++;
        cd_post(work, cd_due_after(work, delays[first]), entries + first * cd_entry_length(work),
                end - first);
    }
}

static inline __attribute__((always_inline)) void post_changed(struct cd_work *work, struct cd_octets octets,
                                                               size_t plane, size_t planes, size_t stride,
                                                               const double *delays, double delay)
{
    struct cd_entry *entries = cd_entry_room(work, (size_t)WORDS_AT_ONCE * 64);
    double chosen_delays[WORDS_AT_ONCE * 64];
    for (size_t octet = 0; octet < octets.count;) {
        size_t count = 0;
        for (size_t words = 0; words < WORDS_AT_ONCE && octet < octets.count;
             words++, octet += OCTETS_A_WORD) {
            CD_EACH_BIT (bit, word_of(octets.cells, octet, octets.count)) {
                size_t lane = octet * CD_OCTET + bit;
                struct cd_entry *entry = entries + count * (1 + planes);
                *entry = (struct cd_entry){octets.slots[lane / CD_OCTET] + (uint32_t)bit % CD_OCTET,
                                           (uint16_t)plane};
                for (size_t i = 0; i < planes; i++)
                    ((double *)(entry + 1))[i] = octets.values[i * stride + lane];
                if (delays)
                    chosen_delays[count] = delays[lane];
                count++;
            }
        }
        if (delays)
            post_by_delay(work, entries, chosen_delays, count);
        else if (count)
            cd_post(work, cd_due_after(work, delay), entries, count);
    }
}

void cd_post_changed(struct cd_work *work, const struct cd_octets *octets, size_t plane, size_t stride,
                     const double *delays, double delay)
{
    if (work->layout->entry_planes > 1)
        post_changed(work, *octets, plane, work->layout->entry_planes, stride, delays, delay);
    else if (delays)
        post_changed(work, *octets, plane, 1, stride, delays, delay);
    else
        post_changed(work, *octets, plane, 1, stride, NULL, delay);
}

void cd_octets_post(struct cd_work *work, double delay, const struct cd_octet_parcel *parcel)
{
    size_t masks = parcel->groups * parcel->count, changes = 0;
    for (size_t first = 0; first < masks && changes < FEWEST_CHANGES * masks; first += OCTETS_A_WORD)
        changes += cd_count_bits(word_of(parcel->cells, first, masks));
    double due = cd_due_after(work, delay);
    struct cd_octets all = cd_octets_in(work, parcel, 0);
    if (changes < FEWEST_CHANGES * masks ||
        (work->space->inertial && !cd_supersede_octets(work, due, &all))) {
        for (size_t group = 0; group < parcel->groups; group++) {
            struct cd_octets octets = cd_octets_in(work, parcel, group);
            cd_post_changed(work, &octets, parcel->planes[group], parcel->count * CD_OCTET, NULL, delay);
        }
        return;
    }
    cd_post_copies(work, due, parcel);
    weft_send_at(work->self, weft_self(work->self), due, parcel->payload, parcel->size);
}

static bool are_octets_in_order(const struct cd_layout *layout, const uint32_t *slots, size_t count)
{
    /* A slot that does not ascend wraps round, and sets a high bit that no slot has. */
    const uint32_t high_and_low_bits = 1U << 31 | (CD_OCTET - 1);
    uint32_t bits = slots[0];
    for (size_t i = 1; i < count; i++)
        bits |= slots[i] | (slots[i] - slots[i - 1] - CD_OCTET);
    return !(bits & high_and_low_bits) && slots[count - 1] < layout->slots;
}

static bool open_parcel(struct cd_work *work, const weft_event *event, struct cd_octet_parcel *parcel)
{
    const struct cd_layout *layout = work->layout;
    const struct header *header = event->data;
    if (event->size < sizeof *header || header->groups > layout->visible_planes)
        return false;
    size_t listed = header->listed;
    *parcel = (struct cd_octet_parcel){.count = listed ? listed : work->tile->octet_count,
                                       .groups = header->groups};
    if (lay_out(work, parcel, listed, NULL) != event->size)
        return false;
    lay_out(work, parcel, listed, (char *)header);
    parcel->planes = (const uint32_t *)(header + 1);
    parcel->slots = listed ? parcel->planes + parcel->groups : work->tile->octets;
    for (size_t group = 0; group < parcel->groups; group++)
        if (parcel->planes[group] > layout->visible_planes - layout->entry_planes)
            return false;
    return !listed || are_octets_in_order(layout, parcel->slots, listed);
}

/* Leaves out the cells that a later parcel has claimed. */
static const uint8_t *claim(struct cd_work *work, const struct cd_octets *octets)
{
    uint8_t *cells = (uint8_t *)cd_entry_room(work, octets->count);
    for (size_t i = 0; i < octets->count; i++) {
        size_t slot = octets->slots[i];
        cells[i] = octets->cells[i] & (uint8_t)~cd_octet_of(work->seen.bits, slot);
        cd_mark_word(&work->seen, slot / 64, (uint64_t)cells[i] << slot % 64);
    }
    return cells;
}

void cd_deliver(struct cd_work *work, const struct cd_octets *octets, size_t plane)
{
    const struct cd_layout *layout = work->layout;
    bool rows_lie_apart = layout->below.at[layout->inner_axis] + layout->above.at[layout->inner_axis] > 0;
    work->digest +=
        work->lanes->deliver(octets, &(struct cd_delivery){cd_plane(work, plane), layout->cell_of,
                                                           cd_digest_key(work, plane), rows_lie_apart});
}

static void mark_changes(struct cd_work *work, struct cd_octets octets)
{
    enum { AT_ONCE = 16 };
    typedef uint8_t masks __attribute__((vector_size(AT_ONCE), aligned(1), may_alias));
    uint8_t *changed = (uint8_t *)work->changed.bits;
    for (size_t i = 0; i < octets.count;) {
        size_t first = octets.slots[i] / CD_OCTET;
        if (i + AT_ONCE <= octets.count && octets.slots[i + AT_ONCE - 1] / CD_OCTET == first + AT_ONCE - 1) {
            *(masks *)(changed + first) |= *(const masks *)(octets.cells + i);
            i += AT_ONCE;
        } else {
            changed[first] |= octets.cells[i++];
        }
    }
}

/* All but the delivery. False if the group has no outputs. */
static bool announce_group(struct cd_work *work, struct cd_octets octets, size_t first_plane)
{
    size_t planes = work->layout->entry_planes;
    for (size_t i = 0; cd_is_published(work) && i < octets.count; i++)
        cd_publish(work, octets.slots[i], octets.cells[i], first_plane, planes, octets.values + i * CD_OCTET,
                   octets.count * CD_OCTET);
    size_t first = 0;
    while (first < octets.count && !octets.cells[first])
        first++;
    if (first == octets.count)
        return false;
    cd_note_output(work);
    mark_changes(work, octets);
    for (size_t plane = first_plane; plane < first_plane + planes; plane++)
        cd_will_write_octets(work, plane, octets.slots, octets.count);
    return true;
}

void cd_octets_apply(struct cd_work *work, const weft_event *event, bool contested)
{
    struct cd_octet_parcel parcel;
    if (!open_parcel(work, event, &parcel)) {
        cd_refuse_parcel(work);
        return;
    }
    bool held_back = cd_backlog_begin(work, &parcel);
    for (size_t group = 0; group < parcel.groups; group++) {
        struct cd_octets octets = cd_octets_in(work, &parcel, group);
        if (contested)
            octets.cells = claim(work, &octets);
        if (!announce_group(work, octets, parcel.planes[group]) || held_back)
            continue;
        for (size_t i = 0; i < work->layout->entry_planes; i++, octets.values += octets.count * CD_OCTET)
            cd_deliver(work, &octets, parcel.planes[group] + i);
    }
    /* The octets are in order. */
    for (size_t block = parcel.slots[0] / CD_BLOCK; block <= parcel.slots[parcel.count - 1] / CD_BLOCK;
         block++)
        cd_mark_word(&work->changed, block * CD_BLOCK_WORDS, 0);
}
