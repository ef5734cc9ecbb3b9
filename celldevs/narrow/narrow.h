/* Narrow tiles: a byte for each number, while all of a tile's numbers are small and whole.
 *
 * A narrow tile has `codes` and no `planes`. Whatever it cannot do widens it for good, which rolls back like
 * any other write, and the call goes on with doubles. Only the parcels that it posts to itself show its form:
 * other tiles, hosts and checkpoints see doubles. */
#ifndef CD_NARROW_H
#define CD_NARROW_H

#include "space/tile.h"

/* narrow/routines.c. Whether the space's rules can run on bytes; and dropping their code. */
bool cd_narrow_suits(struct cd_work *work);
void cd_narrow_release(struct cd_work *work);

/* narrow/state.c. Room for a tile's planes, if it may be narrow; else NULL. Fill that in, and then have the
 * tile adopt it in whichever form it fits. */
double *cd_narrow_draft(struct cd_work *work);
void cd_narrow_adopt(struct cd_work *work);

/* The tile's planes from `first` up to `end` as doubles, where a wide tile has them. They hold until the next
 * call of this. */
double *cd_narrow_view(const struct cd_work *work, const struct cd_tile *tile,
                       const struct cd_tile_state *state, size_t first, size_t end);

/* narrow/moving.c. Packs a narrow tile for a move, or returns false if its doubles would be no larger. The
 * last two take what the second has recognised: one makes a narrow tile, and one fills in `planes`. */
bool cd_narrow_pack(const struct cd_space *space, const struct cd_tile_state *state, weft_writer *writer);
bool cd_narrow_is_packed(const struct cd_space *space, const void *data, size_t size);
void cd_narrow_unpack(struct cd_work *work, const void *data);
void cd_narrow_unpack_wide(const struct cd_work *work, const void *data);

/* The rest is for a narrow tile's call. The first may widen the tile, and those that return false have. */
void cd_narrow_begin_call(struct cd_work *work);
void cd_widen(struct cd_work *work);

/* narrow/apply_avx2.c */
bool cd_narrow_store(struct cd_work *work, struct cd_entries entries, bool own);
void cd_narrow_apply(struct cd_work *work, const weft_event *parcel);
void cd_narrow_mirror(struct cd_work *work, size_t word, ptrdiff_t to, uint64_t cells);

/* narrow/evaluate_avx2.c */
bool cd_narrow_evaluate(struct cd_work *work, const struct cd_tile_zone *zone, const struct cd_woken *woken,
                        size_t count);

/* narrow/parcels.c. For any tile. The entries hold until the next call. */
struct cd_entries cd_decode_parcel(struct cd_work *work, const weft_event *parcel);

#endif
