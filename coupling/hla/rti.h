/* The few RTI services that a federate needs, as C. rti.cpp has them, in a module of its own, so that nothing
 * else depends on C++ or on an RTI. Callbacks come only from within evoke. */
#ifndef WC_RTI_H
#define WC_RTI_H

#include <stdbool.h>
#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

enum { WC_RTI_VERSION = 1, WC_MOST_PARAMETERS = 5 };

struct wc_bytes {
    const void *data; /* NULL for a parameter that is absent */
    size_t size;
};

struct wc_interaction {
    size_t kind; /* classes are numbered from 0 as they are declared */
    double time; /* NaN for receive order */
    struct wc_bytes parameters[WC_MOST_PARAMETERS];
    const char *sender; /* of one received; empty if the RTI does not say */
};

enum wc_notice { WC_ANNOUNCED, WC_SYNCHRONIZED, WC_TIME_GRANTED, WC_ECHOED, WC_CONNECTION_LOST };

struct wc_listener {
    void *context;
    void (*receive)(void *context, const struct wc_interaction *interaction);
    /* WC_TIME_GRANTED also answers regulate and constrain. `text` is a label, or a fault. */
    void (*notice)(void *context, enum wc_notice notice, const char *text, double time);
};

struct wc_rti;

/* Those that return bool give false on failure, and then `error` says why. */
struct wc_services {
    int version;
    struct wc_rti *(*create)(const struct wc_listener *listener); /* NULL if out of memory */
    void (*destroy)(struct wc_rti *rti);                          /* resigns first */
    const char *(*error)(const struct wc_rti *rti);

    bool (*connect)(struct wc_rti *rti, const char *settings);
    bool (*join)(struct wc_rti *rti, const char *federation, const char *federate, const char *fom_path);
    bool (*is_joined)(struct wc_rti *rti, const char *federate, bool *joined);
    bool (*declare)(struct wc_rti *rti, const char *name, const char *const *parameters, bool publish,
                    bool subscribe);
    bool (*send)(struct wc_rti *rti, const struct wc_interaction *interaction);
    bool (*evoke)(struct wc_rti *rti,
                  double seconds);    /* waits for one callback, then takes all that are ready */
    bool (*echo)(struct wc_rti *rti); /* a round trip to the RTI, whose answer follows any earlier news */

    bool (*propose)(struct wc_rti *rti, const char *label); /* a synchronization point */
    bool (*achieve)(struct wc_rti *rti, const char *label);

    bool (*regulate)(struct wc_rti *rti); /* with a lookahead of zero */
    bool (*constrain)(struct wc_rti *rti);
    bool (*set_lookahead)(struct wc_rti *rti, double lookahead);
    bool (*request)(struct wc_rti *rti, double time);         /* nextMessageRequestAvailable */
    bool (*least_incoming)(struct wc_rti *rti, double *time); /* LITS, or infinity if there is none */
};

/* What the module exports. */
extern __attribute__((visibility("default"))) const struct wc_services weft_rti_services;

#ifdef __cplusplus
}
#endif
#endif
