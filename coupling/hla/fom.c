#include "hla/fom.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "hla/weft_hla.h"
#include "host/component.h"

const char *const wc_port_parameters[] = {"value", "tuple", "bytes", "cycle", "order", NULL};
const char *const wc_greeting_parameters[] = {"until", "firstCycleOnly", "outputs", NULL};

#define CLASS(indent, name, sharing, order)                                                                  \
    indent "<interactionClass>\n" indent "  <name>" name "</name>\n" indent "  <sharing>" sharing            \
           "</sharing>\n" indent "  <transportation>HLAreliable</transportation>\n" indent "  <order>" order \
           "</order>\n"
#define PARAMETER(name, type, semantics)                                                                     \
    "        <parameter>\n          <name>" name "</name>\n          <dataType>" type                        \
    "</dataType>\n          <semantics>" semantics "</semantics>\n        </parameter>\n"
#define SIMPLE_TYPE(name, representation)                                                                    \
    "      <simpleData>\n        <name>" name "</name>\n        <representation>" representation             \
    "</representation>\n      </simpleData>\n"

// clang-format off
static const char head[] =
    "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n"
    "<objectModel xmlns=\"http://standards.ieee.org/IEEE1516-2010\">\n"
    "  <modelIdentification>\n"
    "    <name>The ports of a Weft model</name>\n"
    "    <type>FOM</type>\n"
    "    <version>1</version>\n"
    "  </modelIdentification>\n"
    "  <objects>\n"
    "    <objectClass>\n"
    "      <name>HLAobjectRoot</name>\n"
    "    </objectClass>\n"
    "  </objects>\n"
    "  <interactions>\n"
    "    <interactionClass>\n"
    "      <name>HLAinteractionRoot</name>\n"
    CLASS("      ", "WeftGreeting", "PublishSubscribe", "Receive")
    PARAMETER("until", "WeftNumber", "The last time that the sender runs.")
    PARAMETER("firstCycleOnly", "HLAboolean", "All that it sends has cycle 0.")
    PARAMETER("outputs", "HLAopaqueData", "Its output ports, with a space before and after each.")
    "      </interactionClass>\n"
    CLASS("      ", "Port", "Neither", "TimeStamp")
    PARAMETER("value", "WeftNumber", "A number; NaN is undefined. Send one of value, tuple and bytes.")
    PARAMETER("tuple", "WeftTuple", "Several numbers.")
    PARAMETER("bytes", "HLAopaqueData", "Any other value.")
    PARAMETER("cycle", "WeftCycle", "Optional. The time is this many representable values before the time stamp.")
    PARAMETER("order", "WeftOrder", "Optional. Sorts what one federate sends with one time stamp.");

static const char tail[] =
    "      </interactionClass>\n"
    "    </interactionClass>\n"
    "  </interactions>\n"
    "  <switches>\n"
    "    <conveyProducingFederate isEnabled=\"true\"/>\n"
    "    <automaticResignAction resignAction=\"NoAction\"/>\n"
    "  </switches>\n"
    "  <dataTypes>\n"
    "    <simpleDataTypes>\n"
    SIMPLE_TYPE("WeftNumber", "HLAfloat64BE")
    SIMPLE_TYPE("WeftCycle", "HLAinteger32BE")
    SIMPLE_TYPE("WeftOrder", "HLAinteger64BE")
    "    </simpleDataTypes>\n"
    "    <arrayDataTypes>\n"
    "      <arrayData>\n"
    "        <name>WeftTuple</name>\n"
    "        <dataType>WeftNumber</dataType>\n"
    "        <cardinality>Dynamic</cardinality>\n"
    "        <encoding>HLAvariableArray</encoding>\n"
    "      </arrayData>\n"
    "    </arrayDataTypes>\n"
    "  </dataTypes>\n"
    "</objectModel>\n";
// clang-format on

bool wc_has_port(const weft_devs *devs, const char *name, bool input)
{
    const char *port;
    for (size_t i = 0; (port = (input ? weft_devs_input_at : weft_devs_output_at)(devs, WEFT_TOP, i)); i++)
        if (!strcmp(port, name))
            return true;
    return false;
}

const char *wc_port_class_at(const weft_devs *devs, size_t index)
{
    const char *port;
    for (size_t i = 0; (port = weft_devs_output_at(devs, WEFT_TOP, i)); i++)
        if (!index--)
            return port;
    for (size_t i = 0; (port = weft_devs_input_at(devs, WEFT_TOP, i)); i++)
        if (!wc_has_port(devs, port, false) && !index--)
            return port;
    return NULL;
}

/* Such a name also needs no escaping in XML. */
static bool is_class_name(const char *name)
{
    static const char allowed[] = "0123456789-_abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ";
    return !strchr("0123456789-", *name) && !name[strspn(name, allowed)] &&
           strncasecmp(name, "hla", 3) != 0 && strcasecmp(name, "na") != 0;
}

/* A class that several modules define must be the same in each, so every port is both published and
 * subscribed here. */
const char *weft_federate_fom(weft_sim *sim, const weft_devs *devs)
{
    char *text = wc_text(sim, "%s", head);
    for (size_t i = 0; text; i++) {
        const char *port = wc_port_class_at(devs, i);
        if (port && !is_class_name(port)) {
            weft_raise(
                sim, WEFT_ERROR_USAGE,
                "the port '%s' cannot name an HLA class: use letters, digits, '_' and '-', begin with a "
                "letter, and avoid 'na' and 'hla...', which are reserved",
                port);
            return NULL;
        }
        char *longer = port ? wc_text(sim,
                                      "%s" CLASS("        ", "%s", "PublishSubscribe",
                                                 "TimeStamp") "        </interactionClass>\n",
                                      text, port)
                            : wc_text(sim, "%s%s", text, tail);
        weft_reserve(sim, text, 0);
        text = longer;
        if (!port)
            break;
    }
    return text;
}

void wc_put_whole(void *to, uint64_t number, size_t size)
{
    for (; size--; number >>= 8)
        ((unsigned char *)to)[size] = (unsigned char)number;
}

uint64_t wc_get_whole(const void *from, size_t size)
{
    uint64_t number = 0;
    for (size_t i = 0; i < size; i++)
        number = number << 8 | ((const unsigned char *)from)[i];
    return number;
}

/* An array begins with its count, which is padded to the size of its elements. */
enum { NUMBER = sizeof(double), COUNT = 4 };

static double number_at(const void *data, size_t index)
{
    double number;
    memcpy(&number, (const char *)data + index * NUMBER, NUMBER);
    return number;
}

void wc_encode_value(struct wc_bytes value, char *room, struct wc_interaction *interaction)
{
    size_t length = value.size / NUMBER - 1;
    if (value.size == NUMBER) {
        wc_put_whole(room, wc_bits_of(number_at(value.data, 0)), NUMBER);
        interaction->parameters[WC_VALUE] = (struct wc_bytes){room, NUMBER};
    } else if (value.size > NUMBER && value.size % NUMBER == 0 &&
               number_at(value.data, length) == (double)length) {
        wc_put_whole(room, (uint64_t)length << 32, NUMBER);
        for (size_t i = 0; i < length; i++)
            wc_put_whole(room + (i + 1) * NUMBER, wc_bits_of(number_at(value.data, i)), NUMBER);
        interaction->parameters[WC_TUPLE] = (struct wc_bytes){room, value.size};
    } else {
        wc_put_whole(room, value.size, COUNT);
        if (value.size)
            memcpy(room + COUNT, value.data, value.size);
        interaction->parameters[WC_BYTES] = (struct wc_bytes){room, COUNT + value.size};
    }
}

int wc_value_form(const struct wc_interaction *interaction)
{
    int form = -1, found = 0;
    for (int i = WC_VALUE; i <= WC_BYTES; i++)
        if (interaction->parameters[i].data) {
            form = i;
            found++;
        }
    return found == 1 ? form : -1;
}

bool wc_decode_value(int form, struct wc_bytes encoded, char *room, size_t *size)
{
    const char *data = encoded.data;
    if (encoded.size < COUNT)
        return false;
    uint64_t count = form == WC_VALUE ? 1 : wc_get_whole(data, COUNT);
    if (form == WC_BYTES) {
        *size = encoded.size - COUNT;
        memcpy(room, data + COUNT, *size);
        return count == *size;
    }
    size_t first = form == WC_TUPLE;
    if (!count || encoded.size != (first + count) * NUMBER)
        return false;
    for (size_t i = 0; i < first + count; i++) {
        double number =
            i < count ? wc_number_of(wc_get_whole(data + (first + i) * NUMBER, NUMBER)) : (double)count;
        memcpy(room + i * NUMBER, &number, NUMBER);
    }
    *size = encoded.size;
    return true;
}
