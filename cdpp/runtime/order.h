/* CD++'s order among atomics that are due at one time, kept with no coordinator.
 *
 * CD++ always runs the due atomic that the model lists first, and delivers its outputs before it chooses
 * again. So an atomic made due by another's output goes before all later ones that are still waiting. Name
 * each turn by a non-increasing list of priorities: the turn that caused it, less the entries below the
 * atomic's priority, and then that priority. CD++'s order is the dictionary order of these lists, and an
 * atomic can work out its own turn from the one that it was woken in.
 *
 * The lists of up to `depth` entries are numbered in that order, and turn n is DEVS cycle n. Turn 0, the
 * empty list, is when the events file, cells and other types of atomic output. */
#ifndef WEFT_CDPP_ORDER_H
#define WEFT_CDPP_ORDER_H

#include <cstdint>

namespace weft_cdpp
{

class Order
{
  public:
    explicit Order(uint32_t atomics = 0);

    /* How many turns are numbered. */
    uint32_t turns() const;

    /* The first turn after `turn` that is this atomic's. Once the numbered ones are used up, every turn is.
     */
    uint32_t next(uint32_t turn, uint32_t priority) const;

  private:
    uint32_t count, depth;
};

} // namespace weft_cdpp

#endif
