/* Flat draws for many cells at once, by a copy of the kernel's generator that can be inlined. */
#ifndef CD_DRAWS_H
#define CD_DRAWS_H

#include "space/tile.h"
#include "space/units.h"

/* By vector, every cell of an octet is drawn; by cell, only those chosen. The kernel defines the draws, so if
 * the copy disagrees with it they are made only by calls. */
enum cd_drawing { CD_BY_CALL, CD_BY_CELL, CD_BY_VECTOR };

enum cd_drawing cd_drawing_of(struct cd_work *work);

/* Gives a number for each lane: the draw's unit, or 0 if it was not made. The masks are padded with zeros to
 * whole words, and only drawing by cell reads them. */
void cd_draw_octets(const struct cd_work *work, uint32_t draw_number, const struct cd_octets *octets,
                    double *to);

/* cd_draw_units(), with the widest vectors. Neither this nor the above is for drawing by call. */
void cd_draw_slots(const struct cd_work *work, uint32_t draw_number, const uint32_t *slots, size_t count,
                   double *to);

static inline struct cd_draw cd_draw_in(const struct cd_work *work, uint32_t number)
{
    return (struct cd_draw){work->layout->cell_of, work->tile->first_cell, number, work->key, work->seed};
}

#endif
