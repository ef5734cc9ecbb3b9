/* One component of a model that is a CD++ atomic. Every process constructs it, to learn its ports, but only
 * the one that owns its kernel object runs it. */
#ifndef WEFT_CDPP_INSTANCE_H
#define WEFT_CDPP_INSTANCE_H

#include <setjmp.h>

#include <algorithm>
#include <deque>
#include <memory>

#include "distri.h"
#include "order.h"
#include "saving.h"
#include "weft_makers.h"

namespace weft_cdpp
{

struct Registration {
    string name;
    const Verdict *verdict;
    bool parallel;
};

/* What the atomics of one simulation share. */
struct Project {
    weft_cells *cells;
    weft_sim *sim;
    double ownSteps; /* "max-steps" as the user set it */
    uint32_t classicAtomics;
    Order order;
};

struct StreamFormat {
    ios::fmtflags flags = ios::dec | ios::skipws;
    int precision = 6;
    char fill = ' ';
};

enum { STREAMS = WEFT_MODEL_OUTPUT + 1 };

/* The part of the state that is not the project's. Checkpoints hold this layout. */
struct Core {
    Time last, left = Time::Inf; /* lastChange() and nextChange() */
    double due = INFINITY;       /* the time of the next internal transition */
    uint64_t draws = 0;
    uint32_t dueStep = 0; /* the step that it is being woken at for that, or 0 */
    Atomic::State phase = Atomic::passive;
    bool started = false, exited = false;
    StreamFormat formats[STREAMS];
};

struct Instance {
    Project &project;
    const Registration &registration;
    weft_settings *settings;
    string name, title; /* the title is name@Type */
    uint64_t stream;    /* of random numbers */
    ModelId priority;   /* among the classic atomics; the least goes first */
    weft_model model = 0;

    Core core;
    deque<Distribution> distributions;
    Atomic *atomic = nullptr;
    unique_ptr<ModelState> modelState;
    unique_ptr<Model> parent;

    string doubt;            /* why it cannot be stored, or empty */
    vector<string> greeting; /* what its constructor printed */

    deque<Port> ports; /* by id, like the next two */
    vector<bool> isInput;
    vector<size_t> outletOf;        /* an index into `links` */
    vector<weft_port> links;        /* the DEVS model's inputs, which are also its outputs */
    vector<const Port *> receivers; /* of each of those */
    vector<weft_port> inputs, outputs;
    PortList inputList, outputList;
    weft_atomic outline = {}; /* the ports as they were declared */

    /* What the call in hand has done. It takes effect when the project's code has returned. */
    vector<pair<PortId, Value>> sent;
    vector<string> printed; /* each begins with its weft_stream */
    string failure;
    bool exited = false;  /* the failure is exit(0), which is how some models end their run */
    bool starved = false; /* it is bad_alloc, which need not happen again */
    jmp_buf *escape = nullptr;
};

/* The atomic whose code is running, or NULL. */
extern thread_local Instance *running;

/* Runs the project's code. False if it failed, and `failure` then says why. */
bool enter(Instance &instance, void (*work)(Instance &, const void *), const void *argument);

/* Fails the running atomic from a place that no exception may leave. */
[[noreturn]] void escape(const char *format, ...) WEFT_PRINTF(1, 2);

/* streams.cpp */
ostream &streamFor(weft_stream stream);
void useFormats(const Core &core);
void keepFormats(Core &core);

/* random.cpp */
uint64_t drawBits();

/* simulator.cpp */
bool construct(Instance &instance);
weft_type kernelType(Instance &instance, bool speculates);

/* state.cpp */
void addSavingHooks(Instance &instance, weft_type &type);

/* plugin.cpp */
void release(Instance *instance);

} // namespace weft_cdpp

#endif
