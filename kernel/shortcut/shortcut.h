/* A transport round another, for processes on one host. MPI takes about a microsecond over a small packet
 * even there, which is a tenth of a closely coupled run.
 *
 * A process that has sent another many packets offers it a pair of rings, one for each lane of the legs. If
 * the other can map them, those packets go by ring from then on, unless they do not fit. So nothing is set up
 * together, and short runs and quiet pairs pay nothing.
 *
 * Invariant: a ring's entry is labelled with the number of packets that went the long way before it. It is
 * received after exactly that many, so the two ways together keep a lane's order. */
#ifndef WF_SHORTCUT_H
#define WF_SHORTCUT_H

#include "base/options.h"
#include "transport/transport.h"

enum { WF_PACKETS_BEFORE_OFFER = 256, WF_MOST_SHORTCUTS = 32 /* into a process, and out of it */ };

size_t wf_shortcut_size(int processes);

/* `room` is so many zeroed bytes. It and `options` must last until the result is closed, which closes
 * `inner`.
 */
struct wf_transport *wf_shortcut_wrap(void *room, struct wf_transport *inner, int processes,
                                      const struct wf_options *options);

#endif
