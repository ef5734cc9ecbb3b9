/* Ports, and the messages that an atomic's functions are given. */
#ifndef WEFT_CDPP_MESSAGE_H
#define WEFT_CDPP_MESSAGE_H

#include "except.h"
#include "time.h"

typedef int PortId, ModelId, ProcId;

class Port
{
  public:
    Port(const string &name, PortId id);
    const string &name() const;
    const string asString() const;
    const PortId &id() const;
    bool operator==(const Port &other) const;
    bool operator!=(const Port &other) const;

  private:
    string label;
    PortId index; /* among the atomic's ports */
};

ostream &operator<<(ostream &stream, const Port &port);

typedef map<PortId, Port *> PortList;

class Message
{
  public:
    explicit Message(const Time &time = Time::Zero);
    const Time &time() const;
    Message &time(const Time &changed);
    const string asString() const;

  private:
    Time when;
};

class InternalMessage : public Message
{
  public:
    explicit InternalMessage(const Time &time = Time::Zero);
};

class ExternalMessage : public Message
{
  public:
    ExternalMessage();
    ExternalMessage(const Time &time, const Port &port, Value value);
    const Port &port() const;
    const Value &value() const;
    Message &port(const Port &changed);
    Message &value(Value changed);
    const string asString() const;

  private:
    const Port *target;
    Value number;
};

/* These belong to parallel CD++. */
class CollectMessage : public Message
{
  public:
    explicit CollectMessage(const Time &time = Time::Zero);
};

class MessageBag : public vector<const ExternalMessage *>
{
  public:
    typedef const_iterator iterator;
};

#endif
