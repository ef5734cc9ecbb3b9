/* `name@Workstation`, from which SISO's entity-transfer reference models are built; see models/transfer.
 *
 * It serves entities, which are numbers, in turn, each for `service`. Those that come at one time queue by
 * port: in, then in2, then in3. With a `capacity` it tells of its free places on `space`. With `blocks : 1`
 * it sends an entity on only into a place that it has been told of, and until then holds it and serves no
 * other. cc -shared -fPIC $(pkg-config --cflags weft-coupling) entity_transfer.c -o entity_transfer.so weft
 * run a2.ma --plugin entity_transfer.so --until 100 --out - */
#include <math.h>
#include <string.h>

#include <weft_makers.h>
#include <weft_phases.h>

enum { IN, IN2, IN3, SPACE_AHEAD };
enum { OUT, SPACE };
enum { MOST_ENTITIES = 128 };

struct parameters {
    double service, capacity;
    bool blocks;
};

struct station {
    double service_left, places_ahead;
    bool announcing; /* its capacity, at time 0 */
    size_t count;
    struct entity {
        double number, arrived;
        size_t port;
    } queue[MOST_ENTITIES]; /* the first is in service */
};

static void init(weft_object *self, void *state)
{
    const struct parameters *parameters = weft_devs_parameters(self);
    struct station *station = state;
    station->service_left = parameters->service;
    station->places_ahead = parameters->blocks ? 0 : INFINITY;
    station->announcing = isfinite(parameters->capacity);
}

static double time_advance(const void *state)
{
    const struct station *station = state;
    bool blocked = station->service_left == 0 && station->places_ahead < 1;
    return station->announcing ? 0 : station->count && !blocked ? station->service_left : INFINITY;
}

static void output(weft_object *self, const void *state)
{
    const struct parameters *parameters = weft_devs_parameters(self);
    const struct station *station = state;
    if (station->announcing) {
        weft_devs_put(self, SPACE, &parameters->capacity, sizeof(double));
    } else if (station->places_ahead >= 1) {
        weft_devs_put(self, OUT, &station->queue[0].number, sizeof(double));
        if (isfinite(parameters->capacity))
            weft_devs_put(self, SPACE, &(double){1}, sizeof(double));
    }
}

static void internal(weft_object *self, void *state)
{
    struct station *station = state;
    if (station->announcing) {
        station->announcing = false;
    } else if (station->places_ahead < 1) {
        station->service_left = 0;
    } else {
        station->places_ahead--;
        memmove(station->queue, station->queue + 1, --station->count * sizeof *station->queue);
        station->service_left = ((const struct parameters *)weft_devs_parameters(self))->service;
    }
}

static void admit(weft_object *self, struct station *station, struct entity entity)
{
    const struct parameters *parameters = weft_devs_parameters(self);
    if ((double)station->count >= fmin(parameters->capacity, MOST_ENTITIES)) {
        weft_fail(self, "entity %g came when all %zu places were taken", entity.number, station->count);
        return;
    }
    struct entity *place = &station->queue[station->count++];
    for (; place > station->queue && place[-1].arrived == entity.arrived && place[-1].port > entity.port;
         place--)
        *place = place[-1];
    *place = entity;
}

static void external(weft_object *self, void *state, double elapsed, const weft_input *bag, size_t count)
{
    struct station *station = state;
    if (station->count)
        station->service_left = fmax(station->service_left - elapsed, 0);
    for (size_t i = 0; i < count; i++) {
        double number = *(const double *)bag[i].data;
        if (bag[i].port == SPACE_AHEAD)
            station->places_ahead += number;
        else
            admit(self, station, (struct entity){number, weft_now(self), bag[i].port});
    }
}

static const weft_port inputs[] = {{"in", NULL, sizeof(double)},
                                   {"in2", NULL, sizeof(double)},
                                   {"in3", NULL, sizeof(double)},
                                   {"space", NULL, sizeof(double)},
                                   {0}};
static const weft_port outputs[] = {{"out"}, {"space"}, {0}};

/* A station that neither blocks nor is bounded is idle or busy, and so has its service time as lookahead. */
static weft_status describe_phases(weft_sim *sim, double service, weft_atomic *type)
{
    enum { IDLE, BUSY };
    const weft_phase phases[] = {[IDLE] = {INFINITY}, [BUSY] = {service}};
    const weft_arc externals[] = {{IDLE, BUSY}}, internals[] = {{BUSY, IDLE}, {BUSY, BUSY}};
    return weft_derive_lookahead(sim, &(weft_phases){phases, externals, internals, 2, 1, 2}, type);
}

static void make(void *sim, weft_settings *settings, weft_made *made)
{
    struct {
        weft_atomic type;
        struct parameters parameters;
    } *own = weft_reserve(sim, NULL, sizeof *own);
    if (!own) {
        weft_setting_error(settings, NULL, weft_error(sim));
        return;
    }
    struct parameters *parameters = &own->parameters;
    parameters->service = weft_setting_time(settings, "service", NAN);
    parameters->capacity = weft_setting_number(settings, "capacity", INFINITY);
    parameters->blocks = weft_setting_number(settings, "blocks", 0) != 0;
    own->type = (weft_atomic){.name = "Workstation",
                              .state_size = sizeof(struct station),
                              .inputs = inputs,
                              .outputs = outputs,
                              .init = init,
                              .time_advance = time_advance,
                              .output = output,
                              .internal = internal,
                              .external = external};
    if (!(parameters->service > 0))
        weft_setting_refuse(settings, "service", "must be above zero");
    else if (!parameters->blocks && isinf(parameters->capacity) &&
             describe_phases(sim, parameters->service, &own->type))
        weft_setting_error(settings, NULL, weft_error(sim));
    *made = (weft_made){&own->type, parameters, sizeof *parameters};
}

weft_status weft_plugin(weft_cells *cells)
{
    return weft_cells_register_maker(cells, "Workstation", make, weft_cells_sim(cells));
}
