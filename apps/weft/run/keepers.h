/* What keeps time for `weft run` when it does not run freely: the wall clock, or a federation. */
#ifndef APP_KEEPERS_H
#define APP_KEEPERS_H

#include "run/session.h"

extern const weft_option pace_options[], federate_options[];

/* Each sets the session's keeper if its options ask for that. */
weft_status keep_pace(struct session *session, weft_cells *cells);
weft_status keep_federated(struct session *session, weft_cells *cells);

/* Collective, after the build, whose `status` is passed on if it failed on any process. */
static inline weft_status choose_keeper(struct session *session, weft_cells *cells, weft_status status)
{
    status = weft_agree(app.sim, status ? status : keep_pace(session, cells));
    return status ? status : keep_federated(session, cells);
}

#endif
