#include "fmi/description.h"

#include <errno.h>
#include <expat.h>
#include <iconv.h>
#include <limits.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "fmi/borrow.h"
#include "host/component.h"

/* clang-format off */
#define XML_FUNCTIONS(X) \
    X(XML_ParserCreate) X(XML_ParserFree) X(XML_SetUserData) X(XML_SetElementHandler) \
    X(XML_SetUnknownEncodingHandler) X(XML_Parse) X(XML_StopParser) X(XML_GetErrorCode) \
    X(XML_ErrorString) X(XML_GetCurrentLineNumber)
/* clang-format on */

struct reading {
    struct {
        XML_FUNCTIONS(WC_POINTER_TO)
    } lib;
    XML_Parser parser;
    weft_sim *sim;
    struct wc_description *description;
    struct wc_report *report;
    const char **attributes;
    size_t depth, capacity;
    size_t current; /* the open variable's index + 1, or 0 */
    bool in_variables, failed;
};

const char *wc_type_name(enum wc_type type, int version)
{
    static const char *const second[WC_TYPES] = {
        [WC_FLOAT64] = "Real", [WC_INT32] = "Integer", [WC_BOOLEAN] = "Boolean", [WC_STRING] = "String"};
    static const char *const third[WC_TYPES] = {"Float32", "Float64", "Int8",   "UInt8", "Int16",
                                                "UInt16",  "Int32",   "UInt32", "Int64", "UInt64",
                                                "Boolean", "String",  "Binary"};
    return version == 2 ? second[type] : third[type];
}

static void refuse(struct reading *reading, const char *what, const char *detail)
{
    if (!reading->failed)
        wc_fault(reading->report, "modelDescription.xml:%lu: %s%.100s",
                 (unsigned long)reading->lib.XML_GetCurrentLineNumber(reading->parser), what, detail);
    reading->failed = true;
    reading->lib.XML_StopParser(reading->parser, XML_FALSE);
}

static const char *attribute(const struct reading *reading, const char *name)
{
    for (const char **pair = reading->attributes; *pair; pair += 2)
        if (!strcmp(*pair, name))
            return pair[1];
    return NULL;
}

static bool attribute_is(const struct reading *reading, const char *name, const char *value)
{
    const char *text = attribute(reading, name);
    return text && !strcmp(text, value);
}

static bool flag(const struct reading *reading, const char *name)
{
    return attribute_is(reading, name, "true") || attribute_is(reading, name, "1");
}

static double number(const struct reading *reading, const char *name)
{
    const char *text = attribute(reading, name), *end = NULL;
    double value = text ? wc_read_number(text, &end) : NAN;
    return text && end != text && !end[strspn(end, " ")] ? value : NAN;
}

static const char *required_text(struct reading *reading, const char *name)
{
    const char *text = attribute(reading, name), *copy = text ? wc_text(reading->sim, "%s", text) : NULL;
    if (!copy)
        refuse(reading, text ? "out of memory for " : "this element has no ", name);
    return copy ? copy : "";
}

static uint32_t required_reference(struct reading *reading)
{
    double value = number(reading, "valueReference");
    if (value >= 0 && value <= UINT32_MAX && value == floor(value))
        return (uint32_t)value;
    refuse(reading, "this element has no valid ", "valueReference");
    return 0;
}

static void read_root(struct reading *reading, const char *element)
{
    struct wc_description *description = reading->description;
    if (strcmp(element, "fmiModelDescription") != 0) {
        refuse(reading, "this is not a model description, as it begins with ", element);
        return;
    }
    const char *version = required_text(reading, "fmiVersion");
    description->version = !strncmp(version, "2.", 2) ? 2 : !strncmp(version, "3.", 2) ? 3 : 0;
    if (!description->version)
        refuse(reading, "Weft runs FMI 2.0 and 3.0, and this unit's version is ", version);
    description->token = required_text(reading, description->version == 2 ? "guid" : "instantiationToken");
}

static void read_capabilities(struct reading *reading)
{
    struct wc_description *description = reading->description;
    description->identifier = required_text(reading, "modelIdentifier");
    if (strpbrk(description->identifier, "/\\"))
        refuse(reading, "the modelIdentifier is a path, which could leave the unit's folder: ",
               description->identifier);
    /* The two versions differ in one capital. */
    description->saves = flag(reading, "canGetAndSetFMUstate") || flag(reading, "canGetAndSetFMUState");
    description->serialises = description->saves && (flag(reading, "canSerializeFMUstate") ||
                                                     flag(reading, "canSerializeFMUState"));
    description->varies = flag(reading, "canHandleVariableCommunicationStepSize");
}

static struct wc_variable *add_variable(struct reading *reading)
{
    struct wc_description *description = reading->description;
    if (description->count == reading->capacity) {
        size_t capacity = 2 * reading->capacity + 16;
        void *grown =
            weft_reserve(reading->sim, description->variables, capacity * sizeof(struct wc_variable));
        if (!grown) {
            refuse(reading, "out of memory", "");
            return NULL;
        }
        description->variables = grown;
        reading->capacity = capacity;
    }
    return &description->variables[description->count++];
}

/* In 2.0 the type is an element inside the variable's, and in 3.0 it is the variable's own. */
static void read_type(struct reading *reading, struct wc_variable *variable, const char *element)
{
    int version = reading->description->version;
    enum wc_type type = 0;
    while (type < WC_TYPES &&
           (!wc_type_name(type, version) || strcmp(element, wc_type_name(type, version)) != 0))
        type++;
    if (!strcmp(element, "Enumeration"))
        type = version == 2 ? WC_INT32 : WC_INT64;
    if (type == WC_TYPES)
        return;
    variable->type = type;
    variable->start = number(reading, "start");
    variable->least = number(reading, "min");
    variable->most = number(reading, "max");
}

static void read_variable(struct reading *reading, const char *element)
{
    struct wc_variable *variable = add_variable(reading);
    if (!variable)
        return;
    reading->current = reading->description->count;
    *variable = (struct wc_variable){.name = required_text(reading, "name"),
                                     .reference = required_reference(reading),
                                     .type = WC_TYPES,
                                     .clocked = attribute(reading, "clocks")};
    variable->causality = attribute_is(reading, "causality", "input")                 ? WC_INPUT
                          : attribute_is(reading, "causality", "output")              ? WC_OUTPUT
                          : attribute_is(reading, "causality", "structuralParameter") ? WC_STRUCTURAL
                                                                                      : WC_OTHER;
    variable->settable =
        !attribute_is(reading, "variability", "constant") &&
        (variable->causality == WC_INPUT || variable->causality == WC_STRUCTURAL ||
         attribute_is(reading, "causality", "parameter") || attribute_is(reading, "initial", "exact") ||
         attribute_is(reading, "initial", "approx"));
    read_type(reading, variable, element);
}

static void read_detail(struct reading *reading, const char *element)
{
    struct wc_variable *variable = &reading->description->variables[reading->current - 1];
    if (reading->description->version == 2) {
        read_type(reading, variable, element);
    } else if (!strcmp(element, "Dimension")) {
        /* An alias shares the array, so that is copied and not moved. */
        struct wc_dimension *grown =
            variable->rank < 32 ? weft_reserve(reading->sim, NULL, (variable->rank + 1) * sizeof *grown)
                                : NULL;
        if (!grown) {
            refuse(reading, "too many dimensions in ", variable->name);
            return;
        }
        if (variable->rank)
            memcpy(grown, variable->dimensions, variable->rank * sizeof *grown);
        bool fixed = attribute(reading, "start");
        grown[variable->rank++] =
            (struct wc_dimension){fixed, number(reading, "start"), fixed ? 0 : required_reference(reading)};
        variable->dimensions = grown;
    } else if (!strcmp(element, "Alias")) {
        struct wc_variable alias = *variable, *room = add_variable(reading);
        alias.name = required_text(reading, "name");
        alias.alias = true;
        if (room)
            *room = alias;
    }
}

static void start_element(void *context, const char *element, const char **attributes)
{
    struct reading *reading = context;
    reading->attributes = attributes;
    size_t depth = reading->depth++;
    if (depth == 0) {
        read_root(reading, element);
    } else if (depth == 1) {
        reading->in_variables = !strcmp(element, "ModelVariables");
        if (!strcmp(element, "CoSimulation"))
            read_capabilities(reading);
        else if (!strcmp(element, "DefaultExperiment"))
            reading->description->step = number(reading, "stepSize");
    } else if (depth == 2 && reading->in_variables) {
        read_variable(reading, element);
    } else if (depth == 3 && reading->in_variables && reading->current) {
        read_detail(reading, element);
    }
}

static void end_element(void *context, const char *element)
{
    (void)element;
    ((struct reading *)context)->depth--;
}

/* Expat knows Unicode and Latin-1. Tools on Windows also write that system's code pages. */
static int map_code_page(void *context, const char *name, XML_Encoding *encoding)
{
    (void)context;
    iconv_t converter = iconv_open("WCHAR_T", name);
    if ((intptr_t)converter == -1)
        return XML_STATUS_ERROR;
    for (int code = 0; code < 256; code++) {
        char byte = (char)code, *in = &byte;
        wchar_t character = 0;
        char *out = (char *)&character;
        size_t in_left = 1, out_left = sizeof character;
        iconv(converter, &in, &in_left, &out, &out_left);
        encoding->map[code] = out_left ? -1 : (int)character;
    }
    iconv_close(converter);
    return XML_STATUS_OK;
}

static void parse(struct reading *reading, FILE *file)
{
    reading->lib.XML_SetUserData(reading->parser, reading);
    reading->lib.XML_SetElementHandler(reading->parser, start_element, end_element);
    reading->lib.XML_SetUnknownEncodingHandler(reading->parser, map_code_page, NULL);
    for (bool last = false; !last && !reading->failed;) {
        char block[1 << 14];
        size_t size = fread(block, 1, sizeof block, file);
        last = size < sizeof block;
        if (!reading->lib.XML_Parse(reading->parser, block, (int)size, last))
            refuse(reading,
                   "bad XML: ", reading->lib.XML_ErrorString(reading->lib.XML_GetErrorCode(reading->parser)));
    }
}

bool wc_read_description(weft_sim *sim, const char *folder, struct wc_description *description,
                         struct wc_report *report)
{
    static const char *const files[] = {"libexpat.so.1", NULL};
    static const char *const names[] = {XML_FUNCTIONS(WC_NAME_OF) NULL};
    struct reading reading = {.sim = sim, .description = description, .report = report};
    *description = (struct wc_description){.step = NAN};
    if (!wc_borrow(files, names, &reading.lib, report))
        return false;
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/modelDescription.xml", folder);
    FILE *file = fopen(path, "re");
    if (!file)
        return errno == ENOENT ? wc_fault(report, "the archive has no modelDescription.xml at its top")
                               : wc_fault(report, "cannot read modelDescription.xml: %s", strerror(errno));
    reading.parser = reading.lib.XML_ParserCreate(NULL);
    if (reading.parser) {
        parse(&reading, file);
        reading.lib.XML_ParserFree(reading.parser);
    }
    fclose(file);
    if (!reading.parser)
        return wc_fault(report, "out of memory");
    return !reading.failed &&
           (description->identifier ||
            wc_fault(report, "it is not a co-simulation unit: export it again with a solver of its own"));
}
