/* The object model: its classes, and how values are encoded in their parameters. */
#ifndef WC_FOM_H
#define WC_FOM_H

#include "hla/rti.h"
#include "weft_cycles.h"

#define WC_PORT_CLASS "HLAinteractionRoot.Port"
#define WC_GREETING_CLASS "HLAinteractionRoot.WeftGreeting"

/* The parameters' names, by these indices, and then NULL. */
enum { WC_VALUE, WC_TUPLE, WC_BYTES, WC_CYCLE, WC_ORDER };
enum { WC_UNTIL, WC_FIRST_CYCLE_ONLY, WC_OUTPUTS };
extern const char *const wc_port_parameters[], *const wc_greeting_parameters[];

/* The top model's ports, outputs first, from index 0 until it returns NULL. An input and an output may share
 * a name, and then a class: that name comes once. */
const char *wc_port_class_at(const weft_devs *devs, size_t index);
bool wc_has_port(const weft_devs *devs, const char *name, bool input);

/* Big-endian, as in the standard's basic types. */
void wc_put_whole(void *to, uint64_t number, size_t size);
uint64_t wc_get_whole(const void *from, size_t size);

static inline uint64_t wc_bits_of(double number)
{
    return ((union {
               double number;
               uint64_t bits;
           }){.number = number})
        .bits;
}

static inline double wc_number_of(uint64_t bits)
{
    return ((union {
               uint64_t bits;
               double number;
           }){.bits = bits})
        .number;
}

/* A value needs at most this many bytes more in one form than in the other. */
enum { WC_ENCODING_ROOM = 8 };

/* Sets whichever of WC_VALUE, WC_TUPLE and WC_BYTES suits the value, using `room`. */
void wc_encode_value(struct wc_bytes value, char *room, struct wc_interaction *interaction);

/* The one of those three that an interaction has, or -1 if it has none or several. */
int wc_value_form(const struct wc_interaction *interaction);

/* False if the encoding is not that of the form. */
bool wc_decode_value(int form, struct wc_bytes encoded, char *room, size_t *size);

#endif
