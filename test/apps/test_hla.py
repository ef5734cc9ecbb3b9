"""HLA. The federated tests need a build with `make RTI=PREFIX`, and OpenRTI's server in that prefix."""
import json
import os
import random
import re
import signal
import socket
import unittest
import xml.etree.ElementTree as xml
from pathlib import Path
from unittest import mock

from harness import BUILD, EXAMPLES, MODELS, ROOT, Case
from test_pacing import stopper

PLUGIN = ["--plugin", EXAMPLES / "entity_transfer.so"]
TRANSFERS = {"a1": ["maker", "packer"], "a2": ["maker", "packer"], "a3": ["routine", "urgent", "packer"]}
HAS_MODULE = (BUILD / "lib/libweft-hla.so").exists()
SERVER = Path((BUILD / "rti-prefix").read_text().strip(), "bin/rtinode") if HAS_MODULE else None

# A token goes back and forth, and waits `left` at one end and `right` at the other.
RALLY = """[top]
components : left right
out : ask answer
link : ask@left ask@right
link : answer@right answer@left
link : ask@left ask
link : answer@right answer
[left]
components : server@Phases
in : answer
out : ask
link : answer in@server
link : out@server ask
[right]
components : returner@Phases
in : ask
out : answer
link : ask in@returner
link : out@returner answer
[server]
phase : serve 20
phase : idle infinity
phase : busy {left}
internal : serve idle out 1
external : idle in busy
internal : busy idle out
[returner]
phase : idle infinity
phase : busy {right}
external : idle in busy
internal : busy idle out
"""

# A tuple goes to a row of cells, along it, and back to its sender.
CELLS = """[top]
components : far near
out : there back
link : there@near there@far
link : back@far back@near
link : there@near there
link : back@far back
[near]
components : tick@Generator hold@Queue
in : back
out : there
link : out@tick in@hold
link : back done@hold
link : out@hold there
[far]
components : row
in : there
out : back
link : there in@row
link : out@row back
[tick]
distribution : constant
value : 0.004
initial : 1
[hold]
preparation : 0
[row]
type : cell
dim : (1,6)
delay : transport
defaultDelayTime : 0
border : nowrapped
neighbors : row(0,-1) row(0,0)
initialValue : 0
in : in
out : out
link : in in@row(0,0)
link : out@row(0,5) out
localTransition : shift
[shift]
rule : {[(0,-1), 7]} 0 {cellPos(1) = 5}
rule : {(0,-1)} {if(cellPos(1) = 2, 4, 0)} {cellPos(1) > 0}
rule : {(0,0)} 0 {t}
"""


def by_port(text):
    """Each port's outputs in order, as (milliseconds, value)."""
    ports = {}
    for line in text.splitlines():
        clock, port, value = line.split(None, 2)
        time = sum(int(field) * unit for field, unit in zip(clock.split(":"), (3600000, 60000, 1000, 1)))
        ports.setdefault(port, []).append((time, value if "[" in value else float(value)))
    return ports


def random_machine(dice, lifetimes):
    """Its inputs are a and b. What it outputs tells what it last took, and so in what order its bags were. An
    input leads only to a later phase, and a zero lifetime only to the last, which is deaf: so time goes on."""
    count = dice.randint(3, 4)
    lines = []
    for phase in range(count):
        lifetime = dice.choice([time for time in lifetimes if time or phase < count - 1])
        following = count - 1 if not lifetime else dice.randrange(count - 1)
        lines += [f"phase : p{phase} {lifetime}",
                  f"internal : p{phase} p{following} out {dice.choice(['', '', dice.randrange(99)])}"]
        lines += [f"external : p{phase} {port} p{dice.randrange(phase + 1, count)}"
                  for port in "ab" if phase < count - 1 and (not phase or dice.random() < 0.8)]
    return lines


def random_network(dice, names, lifetimes):
    """Each federate has two machines, and each input of a machine hears two of all the machines."""
    machines = [(name, f"{name}{i}") for name in names for i in range(2)]
    top = ["[top]", "components : " + " ".join(names), "out : " + " ".join(machine for _, machine in machines)]
    top += [f"link : {machine}@{name} {machine}" for name, machine in machines]
    parts = []
    for name in names:
        own = [machine for owner, machine in machines if owner == name]
        links, heard = [f"link : out@{machine} {machine}" for machine in own], set()
        for machine in own:
            for port in "ab":
                for owner, source in dice.sample([pair for pair in machines if pair[1] != machine], 2):
                    links.append(f"link : {'out@' if owner == name else ''}{source} {port}@{machine}")
                    heard |= {(owner, source)} if owner != name else set()
            parts += [f"[{machine}]"] + random_machine(dice, lifetimes(name))
        top += [f"link : {source}@{owner} {source}@{name}" for owner, source in sorted(heard)]
        parts += [f"[{name}]", "components : " + " ".join(f"{machine}@Phases" for machine in own),
                  "out : " + " ".join(own)] + [f"in : {source}" for _, source in sorted(heard)] + links
    return "\n".join(top + parts) + "\n"


class Outputs(Case):
    def whole(self, model, *words):
        return by_port(self.weft("run", model, *words, "--out - --quiet").stdout)

    def transfer(self, case, until):
        return self.whole(MODELS / f"transfer/{case}.ma", *PLUGIN, f"--until {until}")


class Unfederated(Outputs):
    def test_a1_an_entity_arrives_when_it_leaves(self):
        self.assertEqual(self.transfer("a1", 45), {"part": [(7, 1), (17, 2), (27, 3), (37, 4)],
                                                   "packed": [(19, 1), (31, 2), (43, 3)]})

    def test_a2_a_full_receiver_blocks_the_sender_and_nothing_else(self):
        ports = self.transfer("a2", 100)
        self.assertEqual(ports["part"], [(7, 1), (17, 2), (37, 3), (67, 4), (97, 5)])
        self.assertEqual(ports["packed"], [(37, 1), (67, 2), (97, 3)])
        self.assertEqual(ports["drilled"], [(10 * i + 2, i + 1) for i in range(10)])

    def test_a3_entities_that_arrive_together_queue_by_priority(self):
        ports = self.transfer("a3", 85)
        self.assertEqual((ports["plain"][3], ports["rush"][2]), ((65, 4), (65, 103)))
        self.assertEqual(ports["packed"], [(13, 101), (21, 1), (33, 2), (43, 102), (53, 3), (73, 103), (81, 4)])

    def test_the_fom_has_a_class_for_each_port(self):
        self.weft("run", MODELS / "transfer/a2.ma", *PLUGIN, "--top maker --until 0 --fom maker.xml")
        classes = xml.parse(self.folder / "maker.xml").findall("{*}interactions/*/*/{*}interactionClass")
        self.assertEqual([(kind.findtext("{*}name"), kind.findtext("{*}order")) for kind in classes],
                         [("part", "TimeStamp"), ("drilled", "TimeStamp"), ("space", "TimeStamp")])

    def test_bad_options_and_models_are_refused(self):
        self.write("m.ma", RALLY.format(left=1, right=1))
        joining = "run m.ma --top left --federation f --rti thread://"
        self.refused("run m.ma --federates a,b", saying="--federates needs --federation")
        self.refused(joining, saying="needs --rti, to say where it is, and --federates")
        self.refused(joining, "--federates a,b", saying="'left', is not in the list")
        self.refused(joining, "--federates left,left", saying="one name twice")
        self.refused(joining, "--federates left --checkpoint c", saying="--checkpoint cannot be used")
        self.refused("run m.ma --fom m.ma", saying="would be overwritten")
        self.write("dots.ma", RALLY.format(left=1, right=1).replace("ask", "a.<k"))
        self.refused("run dots.ma --fom f.xml", saying="the port 'a.<k' cannot name an HLA class")

    def test_without_the_module_it_says_what_is_missing(self):
        self.write("m.ma", RALLY.format(left=1, right=1))
        alone = self.write("bin/weft", (BUILD / "bin/weft").read_bytes())
        alone.chmod(0o755)
        self.refused("run m.ma --federation f --rti thread:// --federates m", program=alone, saying="make RTI=PREFIX")


class Federated(Outputs):
    @classmethod
    def setUpClass(cls):
        if not SERVER or not SERVER.exists():
            reason = "the federated HLA tests were SKIPPED: they need `make RTI=PREFIX` of an OpenRTI"
            print("\n" + reason, flush=True)
            raise unittest.SkipTest(reason)

    def setUp(self):
        super().setUp()
        lenient = {"ASAN_OPTIONS": "new_delete_type_mismatch=0"}  # OpenRTI frees with wrong sizes
        self.enterContext(mock.patch.dict(os.environ, lenient))
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            port = probe.getsockname()[1]
        self.server = self.start(f"-i 127.0.0.1:{port}", program=SERVER)
        self.wait_until(lambda: f"0100007F:{port:04X} 00000000:0000 0A" in Path("/proc/net/tcp").read_text())
        self.rti = f"rti://127.0.0.1:{port}"

    def join(self, model, name, names, *words, **options):
        return self.start("run", model, f"--top {name} --federation f --rti {self.rti} --federates {','.join(names)}",
                          f"--out {name}.out --stats {name}.json", *words, **options)

    def statistic(self, name, key):
        return json.loads(self.read(f"{name}.json"))[key]

    def split(self, model, names, *words, first=(), ranks=1):
        """`first` and `ranks` are for the first federate alone."""
        self.said = ""
        federates = [self.join(model, names[0], names, *words, *first, ranks=ranks)]
        for federate in federates + [self.join(model, name, names, *words) for name in names[1:]]:
            self.said += self.finish(federate).stderr
        return by_port("".join(self.read(f"{name}.out") for name in names))

    def assert_same_when_split(self, model, names, *words, **options):
        whole = self.whole(model, *words)
        self.assertGreater(sum(map(len, whole.values())), 10)
        self.assertEqual(self.split(model, names, *words, **options), whole)
        self.assertNotIn("last bits", self.said)

    def test_entity_transfers(self):
        for case, names in TRANSFERS.items():
            with self.subTest(case):
                self.assert_same_when_split(MODELS / f"transfer/{case}.ma", names, *PLUGIN, "--until 307")

    def test_the_example_in_the_manual(self):
        script = re.search(r"```sh\nrtinode -i (\S+) &\n(.*?)```", (ROOT / "docs/coupling.md").read_text(), re.S)
        (self.folder / "models").symlink_to(MODELS)
        (self.folder / "entity_transfer.so").symlink_to(EXAMPLES / "entity_transfer.so")
        self.call("sh", "-e", self.write("script", script[2].replace(f"rti://{script[1]}", self.rti)),
                  env={**os.environ, "PATH": f"{BUILD}/bin:{os.environ['PATH']}"})
        self.assertGreater(len(self.read("split.out").splitlines()), 100)

    def test_random_networks_with_cycles_and_ties(self):
        kinds = [lambda name: (0, 0, 1, 2), lambda name: (2, 2, 3, 4),
                 lambda name: (0, 1, 2) if name == "x" else (1, 2),
                 lambda name: (0, 0.125, 0.25, 0.5) if name == "y" else (0.25, 0.5)]
        for seed in range(int(os.environ.get("WEFT_HLA_SEEDS", 4))):
            names = ["x", "y", "z"][:2 + seed % 3 % 2]
            with self.subTest(seed=seed):
                model = self.write("net.ma", random_network(random.Random(seed), names, kinds[seed % len(kinds)]))
                self.assert_same_when_split(model, names, "--until 20")

    def test_times_too_close_for_their_cycles_are_reported(self):
        names = ["x", "y", "z"]
        model = self.write("net.ma", random_network(random.Random(3), names, lambda name: (0, 0.1, 0.2, 0.3)))
        self.split(model, names, "--until 2")
        self.assertIn("differ only in their last bits", self.said)

    def test_a_federate_on_several_ranks(self):
        names = ["x", "y"]
        model = self.write("net.ma", random_network(random.Random(1), names, lambda name: (0, 1, 2)))
        self.assert_same_when_split(model, names, "--until 10", first=["--partition round-robin"], ranks=2)
        model = self.write("net.ma", random_network(random.Random(1), names, {"x": (1, 2), "y": (30,)}.get))
        self.assert_same_when_split(model, names, "--until 200", first=["--virtual-ranks 3 --partition round-robin"])
        self.assertGreater(self.statistic("x", "rollbacks"), 0)

    def test_cells_and_tuples_in_a_cycle(self):
        self.assert_same_when_split(self.write("cells.ma", CELLS), ["far", "near"], "--until 40",
                                    first=["--virtual-ranks 3 --tile 2"])

    def test_a_run_with_no_end_ends_when_all_are_passive(self):
        model = self.write("m.ma", RALLY.format(left=3, right=2).replace("busy idle out\n[r", "busy idle\n[r"))
        self.assertEqual(self.split(model, ["left", "right"]), {"ask": [(20, 1)], "answer": [(22, 1)]})

    def test_the_others_go_on_when_one_is_at_the_end(self):
        model = self.write("m.ma", RALLY.format(left=1, right=0) + "[idle]\ncomponents : q@Queue\n")
        self.assert_same_when_split(model, ["left", "right", "idle"], "--until 40")

    def test_the_derived_lookahead_is_promised(self):
        model = self.write("m.ma", RALLY.format(left=10, right=10))
        self.assert_same_when_split(model, ["left", "right"], "--until 300")
        self.assertLess(self.statistic("left", "zero_lookahead_requests"), self.statistic("left", "time_requests"))
        self.split(model, ["left", "right"], "--until 300 --federate-lookahead 0")
        self.assertEqual(self.statistic("left", "zero_lookahead_requests"), self.statistic("left", "time_requests"))

    def test_a_federate_with_nothing_to_do_keeps_its_lookahead(self):
        model = self.write("m.ma", RALLY.format(left=10, right=10).replace("serve 20", "serve 200"))
        self.assertEqual(self.split(model, ["left", "right"], "--until 100"), {})
        for name in "left", "right":
            self.assertGreater(self.statistic(name, "time_requests"), 0)
            self.assertEqual(self.statistic(name, "zero_lookahead_requests"), 0)

    def test_a_program_that_uses_only_the_rti(self):
        model = self.write("m.ma", RALLY.format(left=10, right=0))
        self.weft("run", model, "--until 0 --fom ports.xml")
        for delay in 5, 0:
            peer = self.start(f"{self.rti} f ports.xml {delay} 100", program=EXAMPLES / "rti_peer")
            self.finish(self.join(model, "left", ["left", "peer"], "--until 100"))
            self.finish(peer)
            times = range(20, 101, 10 + delay)
            self.assertEqual(by_port(self.read("left.out")), {"ask": [(time, 2**i) for i, time in enumerate(times)]})

    def test_a_program_that_stands_still_is_reported_and_one_that_dies_ends_the_wait(self):
        model = self.write("m.ma", RALLY.format(left=10, right=0))
        self.weft("run", model, "--until 0 --fom ports.xml")
        peer = self.start(f"{self.rti} f ports.xml 5 50", program=EXAMPLES / "rti_peer")
        left = self.join(model, "left", ["left", "peer"], "--until 100 --stall-seconds 0.1 --quiet")
        self.assertIn("another federate has kept this one waiting", left.stderr.readline())
        peer.kill()
        self.finish(peer, None)
        self.assertIn("the federate 'peer' resigned or died", self.finish(left, 1).stderr)

    def endless_rally(self):
        model, names = self.write("m.ma", RALLY.format(left=1, right=0)), ["left", "right"]
        federates = [self.join(model, name, names, "--progress") for name in names]
        while "committed 00" not in federates[0].stderr.read(100):
            self.assertIsNone(federates[0].poll())
        return federates

    def test_a_federate_that_resigns_or_dies_ends_the_wait(self):
        for ending in signal.SIGINT, signal.SIGKILL:
            left, right = self.endless_rally()
            right.send_signal(ending)
            self.assertIn("the federate 'right' resigned or died before the end", self.finish(left, 1).stderr)
            self.finish(right, 1 if ending == signal.SIGINT else -ending)

    def test_a_federate_that_stops_itself_ends_the_wait(self):
        model = self.write("m.ma", RALLY.format(left=1, right=0) +
                           "[judge]\ncomponents : s@Stopper\nin : answer\nlink : answer in@s\n")
        names, plugin = ["left", "right", "judge"], stopper(self)
        *players, judge = [self.join(model, name, names, plugin) for name in names]
        self.finish(judge)
        self.assertEqual(self.statistic("judge", "committed_time"), 20)
        self.assertIn("the federate 'judge' resigned", "".join(self.finish(player, 1).stderr for player in players))

    def test_losing_the_rti_ends_the_wait(self):
        federates = self.endless_rally()
        self.server.kill()
        self.server.communicate()
        for federate in federates:
            self.assertIn("RTI", self.finish(federate, 1).stderr)

    def test_disagreements_are_reported(self):
        model, names = self.write("m.ma", RALLY.format(left=10, right=2)), ["left", "right"]
        alone = self.finish(self.join(model, "left", names, "--join-seconds 0.2"), 1)
        self.assertIn("the federate 'right' has not joined 'f' after 0.2 s", alone.stderr)
        for words, saying in ("--until 90", "give all one end"), ("--federate-lookahead 5", "breaks the federate"):
            pair = self.join(model, "left", names, "--until 99"), self.join(model, "right", names, "--until 99", words)
            self.assertIn(saying, "".join(self.finish(federate, 1).stderr for federate in pair))
