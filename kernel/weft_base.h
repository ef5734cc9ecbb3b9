/* What all of Weft's headers share. */
#ifndef WEFT_BASE_H
#define WEFT_BASE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define WEFT_VERSION "0.1.0"
#define WEFT_API __attribute__((visibility("default")))
#define WEFT_PRINTF(string, first) __attribute__((format(printf, string, first)))

typedef struct weft_sim weft_sim;
typedef struct weft_object weft_object;

/* Objects are numbered from 0 in the order added. */
typedef uint32_t weft_id;
#define WEFT_HOST UINT32_MAX /* the sender of injected events */

/* Errors are negative, and weft_error() gives their message. */
typedef enum weft_status {
    WEFT_OK = 0,
    WEFT_BUSY = 1,          /* weft_step() did some work and has more */
    WEFT_IDLE = 2,          /* weft_step() waits for another process: yield the core */
    WEFT_PAUSED = 3,        /* time was granted early because of weft_pause() */
    WEFT_ERROR_USAGE = -1,  /* a bad argument, option or input file */
    WEFT_ERROR_MODEL = -2,  /* a committed weft_fail() */
    WEFT_ERROR_MEMORY = -3, /* out of memory, or over "memory-limit" */
    WEFT_ERROR_IO = -4,
    WEFT_ERROR_INTERNAL = -5
} weft_status;

/* Room for a thread's floating-point mode and locale; see weft_enter(). */
typedef struct weft_mode {
    uint64_t opaque[8];
} weft_mode;

#ifdef __cplusplus
}
#endif
#endif
