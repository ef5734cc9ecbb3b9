#include "order.h"

namespace weft_cdpp
{

enum : uint32_t { MOST_TURNS = 1 << 19, DEEPEST = 16 };

/* How many non-increasing lists have at most `length` entries, all below `bound`. */
static uint64_t lists(uint32_t bound, uint32_t length)
{
    uint64_t total = 1;
    for (uint32_t i = 1; i <= length; i++)
        total = total * (bound + i) / i;
    return total;
}

Order::Order(uint32_t atomics) : count(atomics), depth(0)
{
    while (depth < DEEPEST && lists(count, depth + 1) <= MOST_TURNS)
        depth++;
}

uint32_t Order::turns() const
{
    return static_cast<uint32_t>(lists(count, depth));
}

/* Appending `entry` to a list with room for `room` more adds lists(entry, room) to its number. */
uint32_t Order::next(uint32_t turn, uint32_t priority) const
{
    if (turn + 1 >= turns())
        return turn + 1;
    uint32_t entries[DEEPEST], size = 0;
    for (uint64_t rest = turn; rest; size++) {
        uint32_t low = 0, high = count;
        while (high - low > 1) {
            uint32_t middle = (low + high) / 2;
            (lists(middle, depth - size) <= rest ? low : high) = middle;
        }
        entries[size] = low;
        rest -= lists(low, depth - size);
    }
    while (size && entries[size - 1] < priority)
        size--;
    if (size == depth) { /* no room: move on to the next list that has some */
        size--;
        while (size > 1 && entries[size - 1] == entries[size - 2])
            size--;
        if (!size || ++entries[size - 1] == count)
            return turns();
    }
    entries[size++] = priority;
    uint64_t number = 0;
    for (uint32_t i = 0; i < size; i++)
        number += lists(entries[i], depth - i);
    return static_cast<uint32_t>(number);
}

} // namespace weft_cdpp
