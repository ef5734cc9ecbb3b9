/* A space's native code on doubles, which is made when a set of rules is first needed, and its scratch. */
#ifndef CD_ROUTINES_H
#define CD_ROUTINES_H

#include "native/routine.h"
#include "space/draws.h"
#include "space/octet_lists.h"

/* Octets go to the code in chunks, so that their results stay in the first-level cache. */
enum { CD_CHUNK = 64, CD_CHUNK_LANES = CD_CHUNK * CD_OCTET };

struct cd_native {
    struct cd_routine routine, scout; /* the scout runs only where draws are made by cell */
    struct cd_routine *hasty;         /* one, or one for each layer; see hasty.h */
    size_t hasty_count;
    bool may_be_hasty;
    struct cd_storage storage;
    const char *refusal;
    double delay;     /* of every change, if that is known; else NaN */
    size_t evaluated; /* octets, since the last sample of its draws began */
    bool early[CD_MOST_EARLY_DRAWS];
};

struct cd_natives {
    struct cd_octet_lists lists;
    struct cd_octet_list list;               /* the one in hand */
    uint64_t *unlinked;                      /* scratch, by word */
    double *positions[WEFT_MOST_DIMENSIONS]; /* for the axes that some rule asks about */
    double *delays, *values;                 /* a chunk's; `values` and `cells` by visible plane */
    uint8_t *cells, *unmatched, *failed;     /* the last two are for the whole list */
    enum cd_drawing drawing;
    double *drawn; /* a chunk of each early draw, and one of zeros */
    uint8_t scouted[CD_MOST_EARLY_DRAWS][CD_CHUNK];
    struct cd_native sets[];
};

struct cd_native *cd_native_for(struct cd_work *work, uint32_t set);
void cd_give_positions(struct cd_work *work, const struct cd_routine *routine);

#endif
