/* Ports, messages, Model, Atomic and MainSimulator, as the project's code calls them. */
#include "instance.h"

using weft_cdpp::running;

Port::Port(const string &name, PortId id) : label(name), index(id)
{
}

const string &Port::name() const
{
    return label;
}

const string Port::asString() const
{
    return label;
}

const PortId &Port::id() const
{
    return index;
}

bool Port::operator==(const Port &other) const
{
    return index == other.index;
}

bool Port::operator!=(const Port &other) const
{
    return index != other.index;
}

ostream &operator<<(ostream &stream, const Port &port)
{
    return stream << port.name();
}

Message::Message(const Time &time) : when(time)
{
}

const Time &Message::time() const
{
    return when;
}

Message &Message::time(const Time &changed)
{
    when = changed;
    return *this;
}

const string Message::asString() const
{
    return "* / " + when.asString();
}

InternalMessage::InternalMessage(const Time &time) : Message(time)
{
}

CollectMessage::CollectMessage(const Time &time) : Message(time)
{
}

ExternalMessage::ExternalMessage() : target(nullptr), number(0)
{
}

ExternalMessage::ExternalMessage(const Time &time, const Port &port, Value value)
    : Message(time), target(&port), number(value)
{
}

const Port &ExternalMessage::port() const
{
    MASSERTMSG(target, "this message has no port");
    return *target;
}

const Value &ExternalMessage::value() const
{
    return number;
}

Message &ExternalMessage::port(const Port &changed)
{
    target = &changed;
    return *this;
}

Message &ExternalMessage::value(Value changed)
{
    number = changed;
    return *this;
}

const string ExternalMessage::asString() const
{
    return "X / " + time().asString() + " / " + port().name() + " / " + Real(number).asString();
}

BasicState::~BasicState() = default;

void AtomicState::copyState(BasicState *)
{
}

int AtomicState::getSize() const
{
    return sizeof *this;
}

Model::Model(const string &name) : weftInstance(running), weftDescription(name)
{
}

Model::~Model() = default;

string Model::className() const
{
    return weftInstance->registration.name;
}

static Port &addPort(weft_cdpp::Instance &instance, const string &name, bool isInput)
{
    if (instance.model)
        throw InvalidPortRequest("the port '" + name + "' is added too late; add it in the constructor");
    instance.isInput.push_back(isInput);
    instance.ports.emplace_back(lowerCase(name), static_cast<PortId>(instance.ports.size()));
    Port &port = instance.ports.back();
    (isInput ? instance.inputList : instance.outputList)[port.id()] = &port;
    return port;
}

Port &Model::addInputPort(const string &name)
{
    return addPort(*weftInstance, name, true);
}

Port &Model::addOutputPort(const string &name)
{
    return addPort(*weftInstance, name, false);
}

Port &Model::port(const string &name)
{
    for (Port &known : weftInstance->ports)
        if (known.name() == lowerCase(name))
            return known;
    throw InvalidPortRequest("there is no port named '" + name + "'");
}

Port &Model::port(PortId id)
{
    if (size_t(id) >= weftInstance->ports.size())
        throw InvalidPortRequest("there is no port numbered " + int2Str(id));
    return weftInstance->ports[size_t(id)];
}

PortList &Model::inputPorts() const
{
    return weftInstance->inputList;
}

PortList &Model::outputPorts() const
{
    return weftInstance->outputList;
}

const string &Model::description() const
{
    return weftDescription;
}

const string Model::asString() const
{
    return description() + "(" + id() + ")";
}

const ModelId &Model::id() const
{
    return weftInstance->priority;
}

const Model &Model::parent() const
{
    struct Parent : Model {
        explicit Parent(const string &name) : Model(name)
        {
        }
    };
    if (!weftInstance->parent)
        weftInstance->parent.reset(new Parent(weft_settings_parent_name(weftInstance->settings)));
    return *weftInstance->parent;
}

const Model *Model::operator->() const
{
    return this;
}

const Time &Model::lastChange() const
{
    return weftInstance->core.last;
}

const Time &Model::nextChange() const
{
    return weftInstance->core.left;
}

Model &Model::lastChange(const Time &time)
{
    weftInstance->core.last = time;
    return *this;
}

Model &Model::nextChange(const Time &time)
{
    weftInstance->core.left = time;
    return *this;
}

Time Model::absoluteNext() const
{
    return lastChange() + nextChange();
}

Model &Model::sendOutput(const Time &, const Port &port, Value value)
{
    weftInstance->sent.emplace_back(port.id(), value);
    return *this;
}

Model &Model::sendOutput(const Time &time, const Port &port, const Real &value)
{
    return sendOutput(time, port, value.value());
}

const Atomic::State Atomic::active, Atomic::passive;

Atomic::Atomic(const string &name) : Model(name)
{
}

Model &Atomic::holdIn(State phase, const Time &time)
{
    return state(phase).nextChange(time);
}

Model &Atomic::passivate()
{
    return holdIn(passive, Time::Inf);
}

Model &Atomic::state(State phase)
{
    weftInstance->core.phase = phase;
    return *this;
}

const Atomic::State &Atomic::state() const
{
    return weftInstance->core.phase;
}

Model &Atomic::initFunction()
{
    return *this;
}

Model &Atomic::externalFunction(const ExternalMessage &)
{
    throw MException("it has an input, but no externalFunction");
}

Model &Atomic::internalFunction(const InternalMessage &)
{
    throw MException("it is due, but has no internalFunction");
}

Model &Atomic::outputFunction(const InternalMessage &message)
{
    return outputFunction(CollectMessage(message.time()));
}

Model &Atomic::outputFunction(const CollectMessage &)
{
    throw MException("it is due, but has no outputFunction");
}

Model &Atomic::externalFunction(const MessageBag &bag)
{
    for (const ExternalMessage *message : bag)
        externalFunction(*message);
    return *this;
}

Model &Atomic::confluentFunction(const InternalMessage &message, const MessageBag &bag)
{
    internalFunction(message);
    lastChange(message.time());
    return externalFunction(bag);
}

ModelState *Atomic::allocateState()
{
    return new AtomicState;
}

ModelState *Atomic::getCurrentState() const
{
    return weftInstance->modelState.get();
}

double Atomic::get_mandatory_double_param(const string &key) const
{
    return strtod(MainSimulator::Instance().getParameter(description(), key).c_str(), nullptr);
}

double Atomic::get_optional_double_param(const string &key, double fallback) const
{
    return MainSimulator::Instance().existsParameter(description(), key) ? get_mandatory_double_param(key)
                                                                         : fallback;
}

MainSimulator &MainSimulator::Instance()
{
    static MainSimulator simulator;
    return simulator;
}

/* The sections were all read before any atomic was made, so this is the same at any time and on any rank. */
static const char *findParameter(const string &section, const string &key)
{
    MASSERTMSG(running, "only an atomic can read parameters");
    weft_settings *settings = lowerCase(section) == running->name
                                  ? running->settings
                                  : weft_settings_section(running->settings, section.c_str());
    const char *known, *value;
    for (size_t i = 0; settings && (known = weft_setting_at(settings, i, &value)); i++)
        if (lowerCase(known) == lowerCase(key))
            return value;
    return nullptr;
}

const string MainSimulator::getParameter(const string &section, const string &key) const
{
    const char *value = findParameter(section, key);
    if (!value)
        throw IniRequestException("[" + section + "] has no '" + key + "'");
    return lowerCase(string(value, strcspn(value, " \t\n")));
}

bool MainSimulator::existsParameter(const string &section, const string &key) const
{
    return findParameter(section, key);
}

ostream &MainSimulator::outputStream()
{
    return weft_cdpp::streamFor(WEFT_MODEL_OUTPUT);
}

ostream &MainSimulator::logStream()
{
    static thread_local ostream nowhere(nullptr);
    return nowhere;
}
