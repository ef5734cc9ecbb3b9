"""A project of CD++ atomics, as untidy as published ones. Each file is a name and its text."""

CLASSES = r"""
#ifndef __SHOP_H
#define __SHOP_H
#include <list.h>
#include <iostream.h>
#include "Atomic.H"
#include "atomicstate.h"
class Distribution;

#define FUNCTIONS \
    Model &initFunction(); \
    Model &externalFunction(const ExternalMessage &); \
    Model &internalFunction(const InternalMessage &); \
    Model &outputFunction(const InternalMessage &);
#define PORTS const Port &in; Port &out;
#define MAKE(name) Atomic(name), in(addInputPort("In")), out(addOutputPort("out"))
#define PARAMETER(key) MainSimulator::Instance().getParameter(description(), key)

class Node : public Atomic {
  public: Node(const string &name = "Node");
  protected: FUNCTIONS
  private: PORTS int mix, period, hurried; Time when;
};

struct Job { Job(Value v, const string &t) : value(v), tag(t) {} Value value; string tag; };

class Desk : public Atomic {
  public: Desk(const string &name = "Desk"); ~Desk();
  protected: FUNCTIONS
  private: PORTS list<Job> jobs; map<int, vector<Time> > seen; Port *exits[2]; Distribution *service; int neverSet;
};

class Base : public Atomic {
  public: Base(const string &name) : MAKE(name), total(0) {}
  protected:
    PORTS Value total;
    Model &internalFunction(const InternalMessage &) { passivate(); }
    Model &outputFunction(const InternalMessage &m) { sendOutput(m.time(), out, total); }
};
#endif
"""

SIMPLE_CLASSES = r"""
#include "shop.h"
#include "strutil.h"
#include "realfunc.h"
extern int tickets;
static const string greeting = "kept";
class Owner : public Base {
  public: Owner(const string &name) : Base(name), sum(new Value(0)) {}
    Owner(const Owner &other) : Base(other), sum(new Value(*other.sum)) {}
    ~Owner() { delete sum; }
    Model &externalFunction(const ExternalMessage &m) { total = *sum += m.value(); holdIn(active, Time(0, 0, 0, 1)); }
    Value *sum;
};
class Vouched : public Owner { public: Vouched(const string &name) : Owner(name) {} };
class Ticket : public Base {
  public: Ticket(const string &name) : Base(name) {}
    Model &externalFunction(const ExternalMessage &) { total = ++tickets; return holdIn(active, Time(0, 0, 0, 1)); }
};
class Reader : public Base {
  public: Reader(const string &name) : Base(name) {}
    Model &externalFunction(const ExternalMessage &) {
        char line[20];
        FILE *file = fopen("Data.TXT", "r");
        total = strlen(fgets(line, sizeof line, file));
        fclose(file);
        return holdIn(active, Time::Zero);
    }
};
class Cursor : public Base { public: Cursor(const string &name) : Base(name) {} list<int>::iterator at; };
class Queue : public Base {
  public: Queue(const string &name) : Base(name) {}
    Model &externalFunction(const ExternalMessage &m) {
        MainSimulator::Instance().outputStream() << greeting << " " << lastChange() << " " << nextChange() << "\n";
        total = str2Int(PARAMETER("factor")) * m.value();
        return holdIn(active, Time(1.5f));
    }
};
class Fussy : public Base {
  public: Fussy(const string &name) : Base(name) {}
    Model &externalFunction(const ExternalMessage &m) throw(MException) {
        MASSERT(m.value() != 1);
        if (m.value() == 2) { MException e("too hot"); e.addText("in " + parent().description()); MTHROW(e); }
        if (m.value() == 3) exit(7);
        if (m.value() == 4) assert(m.value() < 4);
        if (m.value() == 5) items.pop_front();
        if (m.value() == 6) PARAMETER("absent");
        if (m.value() == 7) more.pop_back();
        if (m.value() == 9) return holdIn(active, Time::Zero);
        if (m.value() == 0) { puts("bye"); exit(0); }
        return holdIn(active, Time::Zero - Time(0, 0, 0, 2));
    }
    Model &outputFunction(const InternalMessage &) { throw bad_alloc(); }
    list<Value> items;
    deque<bool> more;
};
class Fan : public Base {
  public: Fan(const string &name) : Base(name) { addOutputPort("spare"); }
    Model &externalFunction(const ExternalMessage &m) {
        ExternalMessage copy;
        copy.port(port(m.port().id()));
        copy.value(m.value() * get_mandatory_double_param("gain") + get_optional_double_param("bias", 0.5));
        copy.time(m.time() + m.time());
        Real read;
        istringstream text("7.25 ?");
        text >> read;
        cout << parent()->description() << " " << inputPorts().size() << " " << copy.asString() << "\n"
             << (fractional(read) + remainder(read, Real(4)) + acos(Real(1)) + char2float('2')).value() << " "
             << abs(randomSign(0)).value() << " " << (text >> read, read.IsUndefined()) << "\n";
        for (PortList::iterator at = outputPorts().begin(); at != outputPorts().end(); ++at)
            cout << at->second->name() << "\n";
        return *this;
    }
};
class Together : public Base {
  public: Together(const string &name) : Base(name) {}
    Model &initFunction() { total = 1; return holdIn(AtomicState::active, VTime(0, 0, 0, 10)); }
    Model &externalFunction(const ExternalMessage &m) { total += m.value(); return passivate(); }
    Model &outputFunction(const CollectMessage &m) { return sendOutput(m.time(), out, total); }
};
"""

SOURCE = r"""
#include "..\SHOP.h"
#include "message.h"
#include "mainsimu.h"
#include "distri.h"

Node::Node(const string &name) : MAKE(name), mix(str2Int(PARAMETER("mix"))), period(str2Int(PARAMETER("Period"))) {}
Model &Node::initFunction() { holdIn(active, Time(0, 0, 0, period)); }
Model &Node::outputFunction(const InternalMessage &m) { sendOutput(m.time(), out, mix); }
Model &Node::internalFunction(const InternalMessage &) { mix++; holdIn(active, Time(0, 0, 0, period)); }
Model &Node::externalFunction(const ExternalMessage &m) {
    mix = (mix * 31 + (int)m.value()) % 1009;
    if (m.time() != when) { when = m.time(); hurried = 0; }
    if (mix % 3 == 0 && hurried++ < 2) holdIn(active, Time::Zero);
    else if (mix % 3 == 1) holdIn(active, Time(0, 0, 0, period));
}

Desk::Desk(const string &name = "Desk") : MAKE(name) {
    for (int door = 0; door < 1; door++) exits[door] = &out;
    exits[door] = &addOutputPort("spare");
    service = Distribution::create(PARAMETER("distribution"));
    for (register int i = 0; i < service->varCount(); i++)
        service->setVar(i, str2Value(PARAMETER(service->getVar(i))));
    srand(time(NULL));
    cout << name << " opens with " << rand() % 1000 << endl;
}
Desk::~Desk() { delete service; }
Model &Desk::initFunction() { jobs.push_back(Job(neverSet, "first")); return holdIn(active, Time::Zero); }
Model &Desk::externalFunction(const ExternalMessage &m) {
    jobs.push_back(Job(m.value(), "a tag too long to lie within its string, at " + m.time().asString()));
    seen[rand() % 4].push_back(m.time());
    if (state() == passive) holdIn(active, Time(service->get()));
    return *this;
}
Model &Desk::outputFunction(const InternalMessage &m) {
    cout << description() << " serves " << jobs.front().tag << "\n";
    printf("%d waiting\n", (int)jobs.size());
    sendOutput(m.time(), *exits[1], seen[0].size());
    return sendOutput(m.time(), *exits[0], jobs.front().value + 1);
}
Model &Desk::internalFunction(const InternalMessage &) {
    jobs.pop_front();
    return jobs.empty() ? passivate() : holdIn(active, Time(service->get()));
}
"""

REGISTER = """
#include "modeladm.h"
#include "pmodeladm.h"
#include "mainsimu.h"
#include "generat.h"
#include "trafico.h"
#include "lost.h"
#include "unbuilt.h"
#include "Simple.h"
void MainSimulator::registerNewAtomics()
{
%s
    // SingleModelAdm::Instance().registerAtomic(NewAtomicFunction<Base>(), "Base");
    SingleParallelModelAdm::Instance().registerAtomic(NewAtomicFunction<Together>(), "Together");
}
""" % "\n".join(f'    SingleModelAdm::Instance().registerAtomic( NewAtomicFunction<{name}>() , "{name}" ) ;' for name in
                "Node Desk Owner Vouched Ticket Reader Cursor Queue Fussy Fan Generator Trafico Lost Unbuilt".split())

FILES = {
    "shop.h": (CLASSES.replace("\n", "\r\n") + "// caf\xe9\r\n\x1a").encode("latin-1"),
    "simple.h": SIMPLE_CLASSES.encode("utf-16"),
    "src/shop.cpp": SOURCE.encode("utf-8-sig"),
    "tickets.c": b"int tickets;\n",
    "register.cpp": REGISTER.encode(),
    "unbuilt.h": b"class Unbuilt : public Atomic { public: Unbuilt(const string &name); };\n",
    "old/src/shop.cpp": b"Node::Node( this was never finished\n",
    "atomic.h": b"#error a stray copy of the simulator's own header\n",
    "main.cpp": b'#include "loader.h"\nint main() { return SimLoader().run(); }\n',
}
