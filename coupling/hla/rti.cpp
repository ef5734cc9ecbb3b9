// The services of rti.h, by the standard IEEE 1516e C++ API alone.
// NOLINTBEGIN(misc-non-private-member-variables-in-classes): the C functions are its methods
#include "hla/rti.h"

#include <cmath>
#include <codecvt>
#include <locale>
#include <map>
#include <memory>
#include <string>
#include <vector>

#include <RTI/NullFederateAmbassador.h>
#include <RTI/RTI1516.h>
#include <RTI/time/HLAfloat64Interval.h>
#include <RTI/time/HLAfloat64Time.h>

using namespace rti1516e;

namespace
{

using Converter = std::wstring_convert<std::codecvt_utf8<wchar_t>>;

std::wstring wide(const char *text)
{
    return Converter().from_bytes(text);
}

std::string narrow(const std::wstring &text)
{
    return Converter("?").to_bytes(text);
}

struct InteractionClass {
    InteractionClassHandle handle;
    std::vector<ParameterHandle> parameters;
};

} // namespace

// The callbacks are noexcept because that overrides the standard's dynamic exception specifications.
struct wc_rti final : NullFederateAmbassador {
    wc_listener listener{};
    std::unique_ptr<RTIambassador> ambassador;
    std::wstring federation; // once joined
    bool connected = false;
    std::vector<InteractionClass> classes;
    std::map<FederateHandle, std::string> names;
    std::string error;

    void notice(wc_notice what, const std::wstring &text, double time = NAN) const
    {
        listener.notice(listener.context, what, narrow(text).c_str(), time);
    }

    void receive(const InteractionClassHandle &handle, const ParameterHandleValueMap &values, double time,
                 const SupplementalReceiveInfo &about)
    {
        auto sender = about.hasProducingFederate ? names.find(about.producingFederate) : names.end();
        wc_interaction interaction{0, time, {}, sender == names.end() ? "" : sender->second.c_str()};
        while (interaction.kind < classes.size() && classes[interaction.kind].handle != handle)
            interaction.kind++;
        if (interaction.kind == classes.size())
            return;
        wc_bytes *parameter = interaction.parameters;
        for (const ParameterHandle &wanted : classes[interaction.kind].parameters) {
            auto found = values.find(wanted);
            if (found != values.end())
                *parameter = {found->second.size() ? found->second.data() : "", found->second.size()};
            parameter++;
        }
        listener.receive(listener.context, &interaction);
    }

    void receiveInteraction(InteractionClassHandle handle, const ParameterHandleValueMap &values,
                            const VariableLengthData &, OrderType, TransportationType,
                            SupplementalReceiveInfo about) noexcept override
    {
        receive(handle, values, NAN, about);
    }

    void receiveInteraction(InteractionClassHandle handle, const ParameterHandleValueMap &values,
                            const VariableLengthData &, OrderType, TransportationType,
                            const LogicalTime &time, OrderType order,
                            SupplementalReceiveInfo about) noexcept override
    {
        receive(handle, values, order == TIMESTAMP ? HLAfloat64Time(time).getTime() : NAN, about);
    }

    void receiveInteraction(InteractionClassHandle handle, const ParameterHandleValueMap &values,
                            const VariableLengthData &tag, OrderType sent, TransportationType transport,
                            const LogicalTime &time, OrderType order, MessageRetractionHandle,
                            SupplementalReceiveInfo about) noexcept override
    {
        receiveInteraction(handle, values, tag, sent, transport, time, order, about);
    }

    void announceSynchronizationPoint(const std::wstring &label, const VariableLengthData &) noexcept override
    {
        notice(WC_ANNOUNCED, label);
    }

    void federationSynchronized(const std::wstring &label, const FederateHandleSet &) noexcept override
    {
        notice(WC_SYNCHRONIZED, label);
    }

    void timeAdvanceGrant(const LogicalTime &time) noexcept override
    {
        notice(WC_TIME_GRANTED, L"", HLAfloat64Time(time).getTime());
    }

    void timeRegulationEnabled(const LogicalTime &time) noexcept override
    {
        timeAdvanceGrant(time);
    }

    void timeConstrainedEnabled(const LogicalTime &time) noexcept override
    {
        timeAdvanceGrant(time);
    }

    void reportFederationExecutions(const FederationExecutionInformationVector &) noexcept override
    {
        notice(WC_ECHOED, L"");
    }

    void connectionLost(const std::wstring &fault) noexcept override
    {
        connected = false;
        notice(WC_CONNECTION_LOST, fault);
    }
};

namespace
{

// No exception may reach C.
template <typename Work> bool attempt(wc_rti *rti, Work work)
{
    try {
        work();
        return true;
    } catch (const FederateNameAlreadyInUse &) {
        rti->error = "a federate of that name has joined already";
    } catch (const Exception &fault) {
        rti->error = narrow(fault.what());
    } catch (const std::exception &fault) {
        rti->error = fault.what();
    } catch (...) {
        rti->error = "an unknown exception";
    }
    return false;
}

wc_rti *create(const wc_listener *listener)
{
    auto *rti = new (std::nothrow) wc_rti;
    if (rti)
        rti->listener = *listener;
    return rti;
}

// Each step may fail with no harm: only the last federate can destroy the federation.
void destroy(wc_rti *rti)
{
    if (rti->connected && !rti->federation.empty()) {
        attempt(rti, [&] { rti->ambassador->resignFederationExecution(NO_ACTION); });
        attempt(rti, [&] { rti->ambassador->destroyFederationExecution(rti->federation); });
    }
    if (rti->connected)
        attempt(rti, [&] { rti->ambassador->disconnect(); });
    delete rti;
}

const char *last_error(const wc_rti *rti)
{
    return rti->error.c_str();
}

bool connect(wc_rti *rti, const char *settings)
{
    return attempt(rti, [&] {
        rti->ambassador.reset(RTIambassadorFactory().createRTIambassador().release());
        rti->ambassador->connect(*rti, HLA_EVOKED, wide(settings));
        rti->connected = true;
    });
}

bool join(wc_rti *rti, const char *federation, const char *federate, const char *fom_path)
{
    return attempt(rti, [&] {
        const std::vector<std::wstring> modules{wide(fom_path)};
        try {
            rti->ambassador->createFederationExecution(wide(federation), modules, L"HLAfloat64Time");
        } catch (const FederationExecutionAlreadyExists &) { // another came first
        }
        rti->ambassador->joinFederationExecution(wide(federate), L"Weft", wide(federation), modules);
        rti->federation = wide(federation);
        if (rti->ambassador->getTimeFactory()->getName() != L"HLAfloat64Time")
            throw std::runtime_error("its logical time is not HLAfloat64Time");
        rti->ambassador->enableAsynchronousDelivery();
    });
}

bool is_joined(wc_rti *rti, const char *federate, bool *joined)
{
    return attempt(rti, [&] {
        try {
            FederateHandle handle = rti->ambassador->getFederateHandle(wide(federate));
            *joined = true;
            rti->names[handle] = federate;
        } catch (const NameNotFound &) {
            *joined = false;
        }
    });
}

bool declare(wc_rti *rti, const char *name, const char *const *parameters, bool publish, bool subscribe)
{
    return attempt(rti, [&] {
        InteractionClass added{rti->ambassador->getInteractionClassHandle(wide(name)), {}};
        for (; *parameters; parameters++)
            added.parameters.push_back(rti->ambassador->getParameterHandle(added.handle, wide(*parameters)));
        if (publish)
            rti->ambassador->publishInteractionClass(added.handle);
        if (subscribe)
            rti->ambassador->subscribeInteractionClass(added.handle);
        rti->classes.push_back(added);
    });
}

bool send(wc_rti *rti, const wc_interaction *interaction)
{
    return attempt(rti, [&] {
        const InteractionClass &kind = rti->classes.at(interaction->kind);
        ParameterHandleValueMap values;
        for (size_t i = 0; i < kind.parameters.size(); i++)
            if (interaction->parameters[i].data)
                values[kind.parameters[i]].setData(interaction->parameters[i].data,
                                                   interaction->parameters[i].size);
        if (std::isnan(interaction->time))
            rti->ambassador->sendInteraction(kind.handle, values, VariableLengthData());
        else
            rti->ambassador->sendInteraction(kind.handle, values, VariableLengthData(),
                                             HLAfloat64Time(interaction->time));
    });
}

bool evoke(wc_rti *rti, double seconds)
{
    return attempt(rti, [&] {
        for (bool more = rti->ambassador->evokeCallback(seconds); more;)
            more = rti->ambassador->evokeCallback(0);
    });
}

bool echo(wc_rti *rti)
{
    return attempt(rti, [&] { rti->ambassador->listFederationExecutions(); });
}

bool propose(wc_rti *rti, const char *label)
{
    return attempt(rti, [&] {
        rti->ambassador->registerFederationSynchronizationPoint(wide(label), VariableLengthData());
    });
}

bool achieve(wc_rti *rti, const char *label)
{
    return attempt(rti, [&] { rti->ambassador->synchronizationPointAchieved(wide(label)); });
}

bool regulate(wc_rti *rti)
{
    return attempt(rti, [&] { rti->ambassador->enableTimeRegulation(HLAfloat64Interval(0)); });
}

bool constrain(wc_rti *rti)
{
    return attempt(rti, [&] { rti->ambassador->enableTimeConstrained(); });
}

bool set_lookahead(wc_rti *rti, double lookahead)
{
    return attempt(rti, [&] { rti->ambassador->modifyLookahead(HLAfloat64Interval(lookahead)); });
}

bool request(wc_rti *rti, double time)
{
    return attempt(rti, [&] { rti->ambassador->nextMessageRequestAvailable(HLAfloat64Time(time)); });
}

bool least_incoming(wc_rti *rti, double *time)
{
    return attempt(rti, [&] {
        HLAfloat64Time least;
        *time = rti->ambassador->queryLITS(least) ? least.getTime() : INFINITY;
    });
}

} // namespace

const wc_services weft_rti_services = {
    WC_RTI_VERSION, create, destroy, last_error, connect,  join,      is_joined,     declare, send,
    evoke,          echo,   propose, achieve,    regulate, constrain, set_lookahead, request, least_incoming};
// NOLINTEND(misc-non-private-member-variables-in-classes)
