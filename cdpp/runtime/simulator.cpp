/* The kernel object that runs one atomic.
 *
 * Inputs come at odd steps. The object wakes itself with empty events: at step 0 of the time when it is due,
 * and then at the step of its turn (see order.h). One of the latter that comes when it is no longer due is
 * ignored. */
#include "instance.h"

namespace weft_cdpp
{

struct Call {
    Time now;
    const MessageBag *bag;
    bool hasOutput; /* in the step before, under Parallel DEVS */
};

class Simulator
{
  public:
    static void construct(Instance &instance, const void *)
    {
        instance.atomic = instance.registration.verdict->construct(instance.name);
        instance.modelState.reset(instance.atomic->allocateState());
    }

    static void start(Instance &instance, const void *)
    {
        instance.core.left = Time::Inf;
        instance.atomic->initFunction();
    }

    /* One message a call, each as a transition of its own. */
    static void takeEach(Instance &instance, const void *argument)
    {
        const Call &call = *static_cast<const Call *>(argument);
        for (const ExternalMessage *message : *call.bag) {
            instance.atomic->externalFunction(*message);
            instance.core.last = call.now;
        }
    }

    static void output(Instance &instance, const void *argument)
    {
        instance.atomic->outputFunction(InternalMessage(static_cast<const Call *>(argument)->now));
    }

    static void outputAndChange(Instance &instance, const void *argument)
    {
        output(instance, argument);
        instance.atomic->internalFunction(InternalMessage(static_cast<const Call *>(argument)->now));
    }

    static void changeInParallel(Instance &instance, const void *argument)
    {
        const Call &call = *static_cast<const Call *>(argument);
        if (call.bag->empty())
            instance.atomic->internalFunction(InternalMessage(call.now));
        else if (call.hasOutput)
            instance.atomic->confluentFunction(InternalMessage(call.now), *call.bag);
        else
            instance.atomic->externalFunction(*call.bag);
    }
};

bool construct(Instance &instance)
{
    bool constructed = enter(instance, Simulator::construct, nullptr);
    instance.greeting.swap(instance.printed);
    return constructed;
}

/* One call of the kernel's. */
class Turn
{
  public:
    Turn(weft_object *object, uint32_t firstStep)
        : self(object), instance(*static_cast<Instance *>(weft_context(object))), core(instance.core),
          time(weft_now(object)), step(firstStep)
    {
    }

    void take(const weft_event *events, size_t count)
    {
        if (core.exited)
            return;
        vector<ExternalMessage> messages = messagesIn(events, count);
        MessageBag bag;
        for (const ExternalMessage &message : messages)
            bag.push_back(&message);
        bool parallel = instance.registration.parallel, due = core.due == time;
        Call call = {Time::fromMsecs(time), &bag, due && core.dueStep == step};
        if (!core.started) {
            core.started = true;
            print(instance.greeting);
            if (transit(Simulator::start, call) && parallel && core.due == time)
                outputInParallel(call);
        } else if (step % 2) {
            if (parallel && (!bag.empty() || call.hasOutput))
                transit(Simulator::changeInParallel, call);
            else if (!bag.empty())
                transit(Simulator::takeEach, call);
        } else if (due && parallel && core.dueStep == step) {
            outputInParallel(call);
        } else if (due && !step) {
            wakeForTurn();
        } else if (due && core.dueStep == step) {
            transit(Simulator::outputAndChange, call);
        }
    }

  private:
    /* The kernel's order may depend on how cell spaces are cut, and that of the sources does not. */
    vector<ExternalMessage> messagesIn(const weft_event *events, size_t count) const
    {
        vector<const weft_event *> sorted;
        for (const weft_event *event = events; event < events + count; event++)
            if (event->size >= sizeof(weft_devs_message))
                sorted.push_back(event);
        auto header = [](const weft_event *event) {
            return static_cast<const weft_devs_message *>(event->data);
        };
        if (sorted.size() > 1)
            stable_sort(sorted.begin(), sorted.end(), [&](const weft_event *a, const weft_event *b) {
                return header(a)->source < header(b)->source;
            });
        vector<ExternalMessage> messages;
        for (const weft_event *event : sorted) {
            Value value = NAN;
            if (event->size >= sizeof(weft_devs_message) + sizeof value)
                memcpy(&value, header(event) + 1, sizeof value);
            messages.emplace_back(Time::fromMsecs(time), *instance.receivers.at(header(event)->tag), value);
        }
        return messages;
    }

    void print(const vector<string> &texts)
    {
        for (const string &text : texts)
            weft_emit(self, text.data(), text.size());
    }

    bool skipTo(uint32_t later)
    {
        uint32_t count = later - step;
        step = later;
        return !count || weft_skip_steps(self, count);
    }

    bool run(void (*work)(Instance &, const void *), const Call &call)
    {
        core.left = isinf(core.due) ? Time::Inf : Time::fromMsecs(ceil(core.due - time));
        bool ran = enter(instance, work, &call);
        print(instance.printed);
        if (instance.exited) {
            core.exited = true;
            weft_stop(self);
        } else if (instance.starved) {
            weft_out_of_memory(self);
        } else if (!ran) {
            weft_fail(self, "%s", instance.failure.c_str());
        }
        if (!ran)
            return false;
        if (!instance.sent.empty() && !skipTo(step + step % 2)) /* CD++ lets any function send */
            return false;
        for (const pair<PortId, Value> &sent : instance.sent)
            weft_devs_route_from(weft_cells_devs(instance.project.cells), self, instance.model,
                                 instance.outletOf.at(size_t(sent.first)), &sent.second, sizeof sent.second);
        return true;
    }

    void outputInParallel(const Call &call)
    {
        if (run(Simulator::output, call))
            wakeAt(step + 1);
    }

    bool transit(void (*work)(Instance &, const void *), const Call &call)
    {
        if (!run(work, call))
            return false;
        if (core.left < Time::Zero) {
            weft_fail(self, "its next change is %.0f ms in the past", -core.left.asMsecs());
            return false;
        }
        double before = core.due;
        core.last = call.now;
        core.due = core.left >= Time::Inf ? INFINITY : time + core.left.asMsecs();
        if (core.due != before && isfinite(core.due) && core.due > time)
            weft_set_timer(self, 0, core.due, nullptr, 0);
        else if (core.due != before && isfinite(before) && before > time)
            weft_withdraw_timer(self, 0);
        if (core.due == time)
            wakeForTurn();
        else
            core.dueStep = 0;
        return true;
    }

    void wakeForTurn()
    {
        uint32_t turn = step / 2;
        wakeAt(2 * (instance.registration.parallel
                        ? turn + 1
                        : instance.project.order.next(turn, uint32_t(instance.priority))));
    }

    void wakeAt(uint32_t later)
    {
        if (core.dueStep != later && skipTo(later - 1))
            weft_send_at(self, weft_self(self), time, nullptr, 0);
        core.dueStep = later;
    }

    weft_object *self;
    Instance &instance;
    Core &core;
    double time;
    uint32_t step;
};

/* initFunction may send, and a value sent from here would come at the wrong step. */
static void init(weft_object *self, void *)
{
    const Instance &instance = *static_cast<Instance *>(weft_context(self));
    if (instance.registration.verdict->needsOneRank &&
        weft_rank_of(instance.project.sim, weft_self(self)) > 0)
        weft_warn(self, "it %s, but the partition keeps it off rank 0, so the result may depend on the ranks",
                  instance.registration.verdict->doubt);
    weft_send_at(self, weft_self(self), 0, nullptr, 0);
}

static void takeBag(weft_object *self, void *, const weft_event *events, size_t count)
{
    try {
        Turn(self, events->step).take(events, count);
    } catch (const bad_alloc &) {
        weft_out_of_memory(self);
    } catch (const exception &exception) {
        weft_fail(self, "%s", exception.what());
    }
}

static void printCommitted(void *context, const weft_output *output)
{
    const char *text = static_cast<const char *>(output->data);
    weft_cells_print(static_cast<Instance *>(context)->project.cells, weft_stream(*text), text + 1,
                     output->size - 1);
}

weft_type kernelType(Instance &instance, bool speculates)
{
    weft_type type;
    memset(&type, 0, sizeof type);
    type.name = instance.title.c_str();
    type.init = init;
    type.on_bag = takeBag;
    type.on_output = printCommitted;
    type.describe = [](void *context, weft_id, char *text, size_t capacity) {
        snprintf(text, capacity, "%s", static_cast<Instance *>(context)->title.c_str());
    };
    type.destroy = [](void *context, void *) { release(static_cast<Instance *>(context)); };
    type.abandon = [](void *) { running = nullptr; };
    type.never_speculates = !speculates;
    addSavingHooks(instance, type);
    return type;
}

} // namespace weft_cdpp
