/* The class that a project's atomics derive from. */
#ifndef WEFT_CDPP_ATOMIC_H
#define WEFT_CDPP_ATOMIC_H

#include "mainsimu.h"
#include "message.h"

namespace weft_cdpp
{
struct Instance;
class Simulator;
} // namespace weft_cdpp

/* Parallel CD++ keeps an atomic's state in a class derived from these. */
class BasicState
{
  public:
    virtual ~BasicState();
};

class ModelState : public BasicState
{
};

class AtomicState : public ModelState
{
  public:
    enum State { active, passive };
    void copyState(BasicState *other);
    int getSize() const;
};

/* All that changes here is kept in the Instance, so only a derived class's own members need saving. */
class Model
{
  public:
    virtual ~Model();
    virtual string className() const;

    Port &addInputPort(const string &name);
    Port &addOutputPort(const string &name);
    Port &port(const string &name);
    Port &port(PortId id);
    PortList &inputPorts() const;
    PortList &outputPorts() const;

    const string &description() const;
    const string asString() const;
    const ModelId &id() const;
    const Model &parent() const;     /* only its description() is of use */
    const Model *operator->() const; /* in later CD++, parent() is a pointer */

    /* The time of the previous transition, and the time left until the next internal one. */
    const Time &lastChange() const;
    const Time &nextChange() const;
    Model &lastChange(const Time &time);
    Model &nextChange(const Time &time);
    Time absoluteNext() const;

    /* The value leaves at the present time, whatever `time` says. */
    Model &sendOutput(const Time &time, const Port &port, Value value);
    Model &sendOutput(const Time &time, const Port &port, const Real &value);

  protected:
    Model(const string &name = "Model");
    weft_cdpp::Instance *weftInstance;

  private:
    string weftDescription;
};

class Atomic : public Model
{
  public:
    typedef AtomicState::State State;
    static const State active = AtomicState::active, passive = AtomicState::passive;

    Model &holdIn(State phase, const Time &time);
    Model &passivate();
    Model &state(State phase);
    const State &state() const;

  protected:
    friend class weft_cdpp::Simulator;
    Atomic(const string &name = "Atomic");

    virtual Model &initFunction();
    virtual Model &externalFunction(const ExternalMessage &message);
    virtual Model &internalFunction(const InternalMessage &message);
    virtual Model &outputFunction(const InternalMessage &message);

    /* These belong to parallel CD++. */
    virtual Model &outputFunction(const CollectMessage &message);
    virtual Model &externalFunction(const MessageBag &bag);
    virtual Model &confluentFunction(const InternalMessage &message, const MessageBag &bag);
    virtual ModelState *allocateState();
    ModelState *getCurrentState() const;
    double get_mandatory_double_param(const string &key) const;
    double get_optional_double_param(const string &key, double fallback = 0) const;
};

#endif
