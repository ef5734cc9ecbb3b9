/* A unit's library, and the functions of FMI 2.0 and 3.0 that co-simulation calls. */
#ifndef WC_BINARY_H
#define WC_BINARY_H

#include "fmi/description.h"

enum wc_fmi_status { WC_FMI_OK, WC_FMI_WARNING, WC_FMI_DISCARD, WC_FMI_ERROR, WC_FMI_FATAL };
enum { WC_FMI2_CO_SIMULATION = 1, WC_FMI2_TERMINATED = 3 };

struct wc_fmi2_callbacks {
    void (*log)(void *context, const char *name, int status, const char *category, const char *format, ...);
    void *(*allocate)(size_t count, size_t size);
    void (*release)(void *memory);
    void (*step_finished)(void *context, int status);
    void *context;
};

typedef void wc_fmi3_log_fn(void *context, int status, const char *category, const char *message);

/* The get or the set function of one type. */
union wc_accessor {
    int (*second)(void *unit, const uint32_t *references, size_t count, void *values);
    int (*third)(void *unit, const uint32_t *references, size_t count, void *values, size_t elements);
    int (*binary)(void *unit, const uint32_t *references, size_t count, size_t *sizes, void *values,
                  size_t elements);
};

struct wc_binary {
    void *library;
    union wc_accessor get[WC_TYPES], set[WC_TYPES];
    int (*exit_initialization)(void *unit);
    int (*terminate)(void *unit);
    void (*free_instance)(void *unit);

    int (*get_state)(void *unit, void **state);
    int (*set_state)(void *unit, void *state);
    int (*free_state)(void *unit, void **state);
    int (*serialized_size)(void *unit, void *state, size_t *size);
    int (*serialize)(void *unit, void *state, void *bytes, size_t size);
    int (*deserialize)(void *unit, const void *bytes, size_t size, void **state);

    struct {
        void *(*instantiate)(const char *name, int kind, const char *guid, const char *resources,
                             const struct wc_fmi2_callbacks *callbacks, int visible, int logging);
        int (*set_up)(void *unit, int has_tolerance, double tolerance, double start, int has_stop,
                      double stop);
        int (*enter_initialization)(void *unit);
        int (*step)(void *unit, double time, double length, int never_back);
        int (*boolean_status)(void *unit, int kind, int *value);
    } second;
    struct {
        void *(*instantiate)(const char *name, const char *token, const char *resources, bool visible,
                             bool logging, bool event_mode, bool early_return, const uint32_t *intermediates,
                             size_t count, void *context, wc_fmi3_log_fn *log, void *intermediate_update);
        int (*enter_initialization)(void *unit, bool has_tolerance, double tolerance, double start,
                                    bool has_stop, double stop);
        int (*step)(void *unit, double time, double length, bool never_back, bool *event, bool *terminate,
                    bool *early, double *reached);
        int (*enter_configuration)(void *unit);
        int (*exit_configuration)(void *unit);
    } third;
};

/* Loads it, and finds every function that the description calls for. Leaves nothing loaded if it fails. */
bool wc_load_binary(const char *folder, const struct wc_description *description, struct wc_binary *binary,
                    struct wc_report *report);
void wc_unload_binary(struct wc_binary *binary);

#endif
