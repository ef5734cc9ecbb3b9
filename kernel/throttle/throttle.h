/* The built-in throttles use only the public interface, as a plug-in would. */
#ifndef WF_THROTTLE_H
#define WF_THROTTLE_H

#include "weft.h"

extern const weft_throttle wf_lrfm, wf_grfm, wf_window, wf_adaptive;

/* Resolves the "throttle" option, loading a plug-in if it names one. */
weft_status wf_throttle_choose(weft_sim *sim, const char *name);

#endif
