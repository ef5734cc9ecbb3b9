/* A model with comments or macros is held twice, as its file and as expanded, and rows of digits can be
 * nearly all of it. Once it is loaded the rows are read from the file's text, and the system takes back the
 * pages of their copies, which only a listing would need. */
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "initial/initial.h"

enum { LEAST_RELEASED = 1 << 20, LONGEST_KEY = 64 };

static size_t segment_end(const struct cd_text *text, size_t index)
{
    return index + 1 < text->segments.count ? text->segments.items[index + 1].start : text->size;
}

/* NULL if the row was pasted together from several places. */
static const char *original_of(const struct cd_text *text, const char *row, size_t length)
{
    size_t offset = (size_t)(row - text->data), low = 0, high = text->segments.count;
    while (high - low > 1) {
        size_t middle = (low + high) / 2;
        *(text->segments.items[middle].start <= offset ? &low : &high) = middle;
    }
    const struct cd_segment *segment = &text->segments.items[low];
    return offset + length <= segment_end(text, low) ? segment->origin + (offset - segment->start) : NULL;
}

/* Between two rows, one colon at most is the second's own key: no other key's value lies there. */
static bool are_adjacent(const char *end, const char *next)
{
    return end && next > end && next - end <= LONGEST_KEY &&
           memchr(end, ':', (size_t)(next - end)) == memrchr(end, ':', (size_t)(next - end));
}

static void release(weft_cells *model, const char *start, const char *end)
{
    if (!start || end - start < LEAST_RELEASED)
        return;
    size_t page = (size_t)sysconf(_SC_PAGESIZE), skipped = page - (uintptr_t)start % page;
    model->is_expanded_released = true;
    madvise((char *)start + skipped, ((size_t)(end - start) - skipped) / page * page, MADV_DONTNEED);
}

void cd_release_copied_rows(const struct cd_space *space)
{
    const struct cd_text *expanded = space->model->expanded;
    const char **rows = space->initials->digit_rows, *start = NULL, *end = NULL;
    size_t length = (size_t)space->extent.at[space->dimensions - 1];
    for (size_t row = 0; rows && expanded->segments.count && row < space->cells / length; row++) {
        const char *copy = rows[row], *original = copy ? original_of(expanded, copy, length) : NULL;
        if (!original)
            continue;
        rows[row] = original;
        if (!are_adjacent(end, copy)) {
            release(space->model, start, end);
            start = copy;
        }
        end = copy + length;
    }
    release(space->model, start, end);
}

void cd_restore_copied_rows(const weft_cells *model)
{
    const struct cd_text *text = model->expanded;
    for (size_t i = 0; model->is_expanded_released && i < text->segments.count; i++) {
        const struct cd_segment *segment = &text->segments.items[i];
        memcpy((char *)text->data + segment->start, segment->origin, segment_end(text, i) - segment->start);
    }
}
