/* Arithmetic on polynomial pieces. It uses no library function, so it is the same on every machine. */
#ifndef WC_PIECE_H
#define WC_PIECE_H

#include "weft_coupling.h"

double wc_piece_at(const weft_piece *piece, double seconds);

/* The least time from `from` on at which `sign` * piece is over zero, or INFINITY. */
double wc_piece_first_positive(const weft_piece *piece, double sign, double from);

#endif
