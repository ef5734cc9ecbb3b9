/* Native code gives results by the octet. Where many of the cells change, the results are computed straight
 * into the event that carries them, and applied without a test for each cell. Else they become entries. */
#include "space/outcome.h"

/* With fewer changes an octet than this, entries are smaller and no slower. */
enum { FEWEST_CHANGES = 2, OCTETS_A_WORD = 64 / CD_OCTET, WORDS_AT_ONCE = 8 };

/* The arrays of a cd_octet_parcel follow in their order. */
struct header {
    weft_devs_message message;
    uint32_t count, groups;
};

/* Points the parcel into `payload`, unless that is NULL, and returns its size. */
static size_t lay_out(const struct cd_work *work, struct cd_octet_parcel *parcel, char *payload)
{
    size_t cells = sizeof(struct header) + (parcel->groups + parcel->count) * sizeof(uint32_t);
    size_t values = (cells + parcel->groups * parcel->count + 15) / 16 * 16;
    if (payload) {
        parcel->payload = payload;
        parcel->planes = (uint32_t *)(payload + sizeof(struct header));
        parcel->slots = parcel->planes + parcel->groups;
        parcel->cells = (uint8_t *)payload + cells;
        parcel->values = (double *)(payload + values);
    }
    return values + parcel->groups * work->layout->entry_planes * parcel->count * CD_OCTET * sizeof(double);
}

bool cd_octets_begin(struct cd_work *work, struct cd_octet_parcel *parcel)
{
    const size_t largest_payload = 1 << 30;
    parcel->size = lay_out(work, parcel, NULL);
    struct header *header = parcel->size > largest_payload ? NULL : weft_payload(work->self, parcel->size);
    if (!header)
        return false;
    lay_out(work, parcel, (char *)header);
    memset((char *)parcel->values - 16, 0, 16); /* the padding */
    *header = (struct header){{CD_TAG_OCTETS, 0}, (uint32_t)parcel->count, (uint32_t)parcel->groups};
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
    work->habits[work->tile - work->layout->tiles].parcel = parcel->payload;
    weft_send_at(work->self, weft_self(work->self), due, parcel->payload, parcel->size);
}

static bool open_parcel(struct cd_work *work, const weft_event *event, struct cd_octet_parcel *parcel)
{
    const struct cd_layout *layout = work->layout;
    const struct header *header = event->data;
    if (event->size < sizeof *header || header->groups > layout->visible_planes)
        return false;
    *parcel = (struct cd_octet_parcel){.count = header->count, .groups = header->groups};
    if (!parcel->count || lay_out(work, parcel, NULL) != event->size)
        return false;
    lay_out(work, parcel, (char *)header);
    uint32_t unsound = 0, slots = (uint32_t)layout->slots;
    for (size_t group = 0; group < parcel->groups; group++)
        unsound |= parcel->planes[group] > layout->visible_planes - layout->entry_planes;
    /* A slot that does not ascend wraps round, and sets a high bit that no slot has. */
    const uint32_t *given = parcel->slots, high_and_low_bits = 1U << 31 | (CD_OCTET - 1);
    uint32_t bits = given[0];
    for (size_t i = 1, count = parcel->count; i < count; i++)
        bits |= given[i] | (given[i] - given[i - 1] - CD_OCTET);
    return !unsound && !(bits & high_and_low_bits) && given[parcel->count - 1] < slots;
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

static void apply_group(struct cd_work *work, struct cd_octets octets, size_t first_plane)
{
    const struct cd_layout *layout = work->layout;
    size_t planes = layout->entry_planes, stride = octets.count * CD_OCTET;
    for (size_t i = 0; cd_is_published(work) && i < octets.count; i++)
        cd_publish(work, octets.slots[i], octets.cells[i], first_plane, planes, octets.values + i * CD_OCTET,
                   stride);
    size_t first = 0;
    while (first < octets.count && !octets.cells[first])
        first++;
    if (first == octets.count)
        return;
    cd_note_output(work);
    for (size_t plane = first_plane; plane < first_plane + planes; plane++, octets.values += stride) {
        cd_will_write_octets(work, plane, octets.slots, octets.count);
        work->digest += work->lanes->deliver(
            &octets, &(struct cd_delivery){
                         cd_plane(work, plane), (uint8_t *)work->changed.bits, work->layout->cell_of,
                         cd_digest_key(work, plane),
                         layout->below.at[layout->inner_axis] + layout->above.at[layout->inner_axis] > 0});
    }
}

void cd_octets_apply(struct cd_work *work, const weft_event *event, bool contested)
{
    struct cd_octet_parcel parcel;
    if (!open_parcel(work, event, &parcel)) {
        cd_refuse_parcel(work);
        return;
    }
    for (size_t group = 0; group < parcel.groups; group++) {
        struct cd_octets octets = cd_octets_in(work, &parcel, group);
        if (contested)
            octets.cells = claim(work, &octets);
        apply_group(work, octets, parcel.planes[group]);
    }
    /* The octets are in order. */
    for (size_t block = parcel.slots[0] / CD_BLOCK; block <= parcel.slots[parcel.count - 1] / CD_BLOCK;
         block++)
        cd_mark_word(&work->changed, block * CD_BLOCK_WORDS, 0);
}
