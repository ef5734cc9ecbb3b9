/* Process 0 alone hears the outside world, so it tells the others what to inject and how far to run. One
 * round is any number of inputs and then one verdict; meanwhile every other process is in wc_obey(). */
#ifndef WC_ORDERS_H
#define WC_ORDERS_H

#include "weft_cycles.h"

/* No process waits longer than this for the outside world before the host has a turn. */
#define WC_LONGEST_WAIT 0.05

/* As a crossing's cycle: the value enters as one from an events file does. */
#define WC_AS_EVENT UINT32_MAX
/* As a verdict's step: the request is for all of its time. */
#define WC_WHOLE_TIME UINT32_MAX

struct wc_verdict {
    weft_status status; /* WEFT_BUSY makes a request; any other is only passed on */
    uint32_t step;
    double time;
};

weft_status wc_order_input(weft_sim *sim, weft_devs *devs, const weft_crossing *input);

/* Both return the verdict's status, or the error of its request. */
weft_status wc_order_verdict(weft_sim *sim, struct wc_verdict verdict);
weft_status wc_obey(weft_sim *sim, weft_devs *devs);

double wc_seconds(void);

#endif
