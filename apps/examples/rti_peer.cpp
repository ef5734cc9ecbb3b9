// A federate with nothing of Weft in it. It answers each number on Port.ask with its double on Port.answer.
//   rti_peer RTI FEDERATION FOM DELAY UNTIL
// It joins as "peer", and starts and ends with the others at the points ReadyToRun and ReadyToResign.
#include <cstdlib>
#include <iostream>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include <RTI/NullFederateAmbassador.h>
#include <RTI/RTI1516.h>
#include <RTI/encoding/BasicDataElements.h>
#include <RTI/time/HLAfloat64Interval.h>
#include <RTI/time/HLAfloat64Time.h>

using namespace rti1516e;

namespace
{

// NOLINTBEGIN(misc-non-private-member-variables-in-classes): callbacks only take notes for run()
struct Peer final : NullFederateAmbassador {
    RTIambassador &rti;
    ParameterHandle value;
    std::vector<double> asked;
    std::set<std::wstring> announced, synchronized;
    double now = 0;
    bool granted = false, lost = false;

    explicit Peer(RTIambassador &ambassador) : rti(ambassador)
    {
    }

    void receiveInteraction(InteractionClassHandle, const ParameterHandleValueMap &values,
                            const VariableLengthData &, OrderType, TransportationType, const LogicalTime &,
                            OrderType, MessageRetractionHandle, SupplementalReceiveInfo) noexcept override
    {
        take(values);
    }

    void receiveInteraction(InteractionClassHandle, const ParameterHandleValueMap &values,
                            const VariableLengthData &, OrderType, TransportationType, const LogicalTime &,
                            OrderType, SupplementalReceiveInfo) noexcept override
    {
        take(values);
    }

    void take(const ParameterHandleValueMap &values)
    {
        try {
            HLAfloat64BE number;
            number.decode(values.at(value));
            asked.push_back(number.get());
        } catch (...) {
            std::cerr << "rti_peer: an interaction with no number is ignored\n";
        }
    }

    void announceSynchronizationPoint(const std::wstring &label, const VariableLengthData &) noexcept override
    {
        announced.insert(label);
    }

    void federationSynchronized(const std::wstring &label, const FederateHandleSet &) noexcept override
    {
        synchronized.insert(label);
    }

    void timeAdvanceGrant(const LogicalTime &time) noexcept override
    {
        now = HLAfloat64Time(time).getTime();
        granted = true;
    }

    void timeRegulationEnabled(const LogicalTime &time) noexcept override
    {
        timeAdvanceGrant(time);
    }

    void timeConstrainedEnabled(const LogicalTime &time) noexcept override
    {
        timeAdvanceGrant(time);
    }

    void connectionLost(const std::wstring &) noexcept override
    {
        lost = true;
    }

    template <typename Condition> void await(Condition holds)
    {
        while (!holds() && !lost)
            rti.evokeCallback(0.1);
        if (lost)
            throw NotConnected(L"the RTI has gone");
    }

    void awaitGrant()
    {
        await([&] { return std::exchange(granted, false); });
    }

    // The Weft federates register the points.
    void meet(const std::wstring &label)
    {
        await([&] { return announced.count(label); });
        rti.synchronizationPointAchieved(label);
        await([&] { return synchronized.count(label); });
    }
};
// NOLINTEND(misc-non-private-member-variables-in-classes)

void run(const std::vector<std::wstring> &words)
{
    const std::wstring &federation = words[1];
    const std::vector<std::wstring> modules{words[2]};
    const double delay = std::stod(words[3]), until = std::stod(words[4]);
    auto rti = RTIambassadorFactory().createRTIambassador();
    Peer peer(*rti);
    rti->connect(peer, HLA_EVOKED, words[0]);
    try {
        rti->createFederationExecution(federation, modules, L"HLAfloat64Time");
    } catch (const FederationExecutionAlreadyExists &) { // another came first
    }
    rti->joinFederationExecution(L"peer", L"doubler", federation, modules);
    InteractionClassHandle answer = rti->getInteractionClassHandle(L"HLAinteractionRoot.Port.answer");
    peer.value = rti->getParameterHandle(answer, L"value");
    rti->publishInteractionClass(answer);
    rti->subscribeInteractionClass(rti->getInteractionClassHandle(L"HLAinteractionRoot.Port.ask"));
    rti->enableTimeRegulation(HLAfloat64Interval(delay));
    peer.awaitGrant();
    rti->enableTimeConstrained();
    peer.awaitGrant();
    peer.meet(L"ReadyToRun");

    while (peer.now <= until) {
        rti->nextMessageRequestAvailable(HLAfloat64Time(until + 1));
        peer.awaitGrant();
        for (double number : std::exchange(peer.asked, {}))
            rti->sendInteraction(answer, {{peer.value, HLAfloat64BE(2 * number).encode()}},
                                 VariableLengthData(), HLAfloat64Time(peer.now + delay));
    }
    peer.meet(L"ReadyToResign");
    rti->resignFederationExecution(NO_ACTION);
    try {
        rti->destroyFederationExecution(federation);
    } catch (const FederatesCurrentlyJoined &) {        // the last of them will
    } catch (const FederationExecutionDoesNotExist &) { // or has
    }
    rti->disconnect();
}

} // namespace

int main(int argc, char **argv)
{
    if (argc != 6) {
        std::cerr << "usage: rti_peer RTI FEDERATION FOM DELAY UNTIL\n";
        return 2;
    }
    try {
        std::vector<std::wstring> words;
        for (const std::string &word : std::vector<std::string>(argv + 1, argv + argc))
            words.emplace_back(word.begin(), word.end());
        run(words);
        return 0;
    } catch (const Exception &fault) {
        std::wcerr << L"rti_peer: " << fault.what() << L'\n';
    } catch (const std::exception &fault) {
        std::cerr << "rti_peer: " << fault.what() << '\n';
    }
    return 1;
}
