"""`weft build`, and CD++ atomics at run time. One project is built once, as that takes seconds."""
import csv
import json
import os
import random
import subprocess
import tempfile
from pathlib import Path

from cdpp_project import FILES
from harness import TIMEOUT, WEFT, Case

HOSTILE = "--virtual-ranks 3 --partition round-robin"


def desks(third="Desk"):
    """A ring of desks, with a further atomic that listens to two of them."""
    return f"""[top] components : a@Desk b@Desk c@Desk d@{third}  out : done seen other
        link : out@a in@b  link : out@b in@c  link : out@c in@a  link : out@a in@d  link : out@b in@d
        link : out@c done  link : spare@c seen  link : out@d other
        """ + "".join(f"[{name}] distribution : Exponential  mean : 0.02\n" for name in "abcd"[:3 + (third == "Desk")])


def alone(kind, settings=""):
    return f"[top] components : x@{kind}  in : in  out : out  link : in in@x  link : out@x out\n[x] {settings}\n"


def classic_run(nodes, links, events, until):
    """What a coordinator gives that takes the events file first, and then always the first node that is due."""
    mix, due = [node[0] for node in nodes], [node[1] for node in nodes]
    hurried, lines, events = {}, [], list(events)

    def receive(node, now, value):
        mix[node] = (mix[node] * 31 + value) % 1009
        if mix[node] % 3 == 0:
            hurried[node, now] = hurried.get((node, now), 0) + 1
            due[node] = now if hurried[node, now] <= 2 else due[node]
        elif mix[node] % 3 == 1:
            due[node] = now + nodes[node][1]

    while (now := min(due)) <= until:
        if events and events[0][0] <= now:
            receive(0, *events.pop(0))
            continue
        node = due.index(now)
        lines.append((now, f"o{node}", value := mix[node]))
        mix[node], due[node] = value + 1, now + nodes[node][1]
        for target in links[node]:
            receive(target, now, value)
    return lines


class Atomics(Case):
    @classmethod
    def setUpClass(cls):
        scratch = tempfile.TemporaryDirectory(prefix="weft-test-")
        cls.addClassCleanup(scratch.cleanup)
        project = Path(scratch.name, "my shop")
        for name, content in FILES.items():
            (project / name).parent.mkdir(parents=True, exist_ok=True)
            (project / name).write_bytes(content)
        cls.library = Path(scratch.name, "shop.so")
        cls.environment = {**os.environ, "XDG_CACHE_HOME": scratch.name}
        cls.built = subprocess.run([WEFT, "build", project, "--output", cls.library, "--speculate", "vouched"],
                                   env=cls.environment, capture_output=True, text=True, timeout=4 * TIMEOUT)
        assert cls.built.returncode == 0, cls.built.stderr

    def simulate(self, model, *words, events="", **options):
        self.write("m.ma", model)
        if events:
            words += ("--events", self.write("m.ev", events))
        return self.weft("run m.ma --out out --plugin", self.library, *words, **options)

    def outputs(self):
        lines = [line.split() for line in self.read("out").splitlines()]
        return [(1000 * int(time[6:8]) + int(time[9:]), port, float(value)) for time, port, value in lines]

    def result(self, model, *words, **options):
        printed = self.simulate(model, "--stats stats.json", *words, **options).stdout.partition("Committed")[0]
        self.statistics = json.loads(self.read("stats.json"))
        return printed, self.read("out"), self.statistics["digest"]

    def test_verdicts(self):
        self.assertEqual(self.built.stdout.splitlines()[:-1], [
            "Cursor: never speculates, as it has a member, at, that is an iterator",
            "Desk: speculates", "Fan: speculates", "Fussy: speculates", "Node: speculates",
            "Owner: never speculates, as it has a member, sum, that is a pointer",
            "Queue: speculates",
            "Reader: never speculates, and runs on rank 0, as it uses files",
            "Ticket: never speculates, and runs on rank 0, as it uses the global tickets",
            "Together: speculates",
            "Vouched: speculates, as you asked, although it has a member, sum, that is a pointer"])
        self.assertIn("does not have them: Trafico, Lost, Unbuilt", self.built.stderr)

    def test_simultaneous_events_keep_the_order_of_cdpp(self):
        for seed in range(8):
            dice = random.Random(seed)
            nodes = [(dice.randrange(100), dice.choice([2, 4, 6])) for _ in range(5)]
            links = [dice.sample(range(5), 2) for _ in nodes]
            events = sorted(((2 * dice.randrange(20), dice.randrange(9)) for _ in range(10)), key=lambda e: e[0])
            model = "[top] in : in  link : in in@n0\n" + "".join(
                f"components : n{i}@Node  out : o{i}  link : out@n{i} o{i}\n" +
                "".join(f"link : out@n{i} in@n{target}\n" for target in targets) for i, targets in enumerate(links))
            model += "".join(f"[n{i}] mix : {mix}  period : {period}\n" for i, (mix, period) in enumerate(nodes))
            with self.subTest(seed=seed):
                self.simulate(model, "--until 60", HOSTILE if seed % 2 else "",
                              events="".join(f"{time} in {value}\n" for time, value in events))
                self.assertEqual(self.outputs(), classic_run(nodes, links, events, 60))

    def test_one_result_with_rollbacks(self):
        expected = self.result(desks(), "--until 3000")
        self.assertRegex(expected[0], r"^a opens with \d+\nb opens")
        self.assertEqual([port for _, port, _ in self.outputs()[:2]], ["seen", "done"])
        self.assertNotEqual(self.result(desks(), "--until 3000 --seed 9")[0], expected[0])
        for words in "", "--state-saving periodic --cancel lazy", "--gvt mattern --partition graph":
            self.assertEqual(self.result(desks(), "--until 3000", HOSTILE, words), expected)
            self.assertGreater(self.statistics["rollbacks"], 0)
        self.assertEqual(self.result(desks(), "--until 3000", ranks=2), expected)

    def test_classes_in_doubt_give_one_result(self):
        for kind in "Owner", "Vouched", "Ticket":
            with self.subTest(kind):
                expected = self.result(desks(kind), "--until 2000")
                self.assertIn("other", expected[1])
                self.assertEqual(self.result(desks(kind), "--until 2000", HOSTILE), expected)
                self.assertGreater(self.statistics["rollbacks"], 0)

    def test_a_global_is_shared_across_ranks_and_fresh_for_each_run(self):
        model = """[top] components : g@Generator a@Ticket b@Ticket  out : out
            link : out@g in@a  link : out@a in@b  link : out@b out
            [g] distribution : constant  value : 0.01"""
        self.assertIn("Ticket never speculates, and runs on rank 0", self.simulate(model, "--until 30", ranks=2).stderr)
        self.assertEqual(self.outputs(), [(2, "out", 2), (12, "out", 4), (22, "out", 6)])
        self.weft("sweep m.ma --seeds 3 --until 30 --measure port:out --output runs.csv --plugin", self.library)
        rows = csv.DictReader(self.read("runs.csv").splitlines())
        self.assertEqual([row[column] for row in rows for column in row if column.endswith("out")], ["6"] * 3)

    def test_checkpoints(self):
        _, out, digest = self.result(desks(), "--until 2000")
        self.simulate(desks(), "--until 900 --checkpoint saved")
        self.assertEqual(self.result(desks(), "--until 2000 --resume saved", HOSTILE)[1:], (out, digest))
        for kind in "Owner", "Vouched", "Ticket":
            stderr = self.simulate(desks(kind), "--until 9 --checkpoint refused", status=2).stderr
            self.assertIn(f"cannot checkpoint d@{kind}", stderr)
            self.assertFalse((self.folder / "refused").exists())

    def test_a_class_replaces_a_built_in_type_and_writes_among_the_outputs(self):
        self.simulate(alone("queue", "Factor : 3 and more"), events="10 in 1\n510 in 2\n")
        self.assertEqual(self.read("out").splitlines(), ["kept 00:00:00:000 ...", "kept 00:00:00:010 00:00:01:000",
                                                         "00:00:02:010 out 6"])

    def test_outputs_have_six_significant_digits_unless_a_format_is_given(self):
        for words, value, text in ("", "23833.333", "23833.3"), ("", "?", "?"), ("-w6-2", "1", "  1.00"):
            self.simulate(alone("Owner"), words, events=f"10 in {value}\n")
            self.assertEqual(self.read("out"), f"00:00:00:011 out {text}\n")

    def test_the_rarer_members(self):
        printed = self.simulate(alone("Fan", "gain : 3"), events="10 in 2\n").stdout
        self.assertEqual(printed.splitlines()[:4],
                         ["top 1 X / 00:00:00:020 / in /      6.50000", "5.5 1 1", "out", "spare"])

    def test_a_port_is_found_in_either_list(self):
        model = alone("Owner").replace("in in@x", "in out@x")
        self.assertIn("warning: 'out' is an output port of x", self.simulate(model, events="10 in 4\n").stderr)
        self.assertEqual(self.outputs(), [(11, "out", 4)])

    def test_the_parallel_dialect_outputs_before_any_input(self):
        self.simulate("""[top] components : a@Together b@Together  out : out
            link : out@a in@b  link : out@b in@a  link : out@a out  link : out@b out""")
        self.assertEqual(self.outputs(), [(10, "out", 1)] * 2)

    def test_a_data_file_is_read_as_on_windows(self):
        self.write("data.txt", "abc\r\ndef\r\n")
        self.simulate(alone("Reader"), events="5 in 0\n")
        self.assertEqual(self.outputs(), [(5, "out", 4)])

    def test_failures_name_the_atomic_and_the_time(self):
        for value, saying in enumerate(["'m.value() != 1' does not hold", "too hot: in top", "it called exit(7)",
                                        "'m.value() < 4' does not hold", "an empty container", "[x] has no 'absent'",
                                        "an empty container", "2 ms in the past", "out of memory"], 1):
            stderr = self.simulate(alone("Fussy"), events=f"1250 in {value}\n", status=1).stderr
            self.assertRegex(stderr, r"x@Fussy at (time 1250|00:00:01:250)")
            self.assertIn(saying, stderr)
        self.assertRegex(self.simulate(alone("Node", "mix : 1"), status=2).stderr,
                         r"m.ma:1:20: error: cannot construct x@Node: .*\[x\] has no 'Period'")

    def test_an_unknown_type_says_that_a_plug_in_may_be_stale(self):
        self.write("lost.cpp", "")
        self.assertIn("If you have, that plug-in lacks it", self.simulate(alone("Absent"), status=2).stderr)

    def test_a_clean_exit_ends_the_run(self):
        self.assertEqual(self.simulate(alone("Fussy"), events="10 in 0\n20 in 1\n").stdout[:13], "bye\nCommitted")

    def test_an_error_is_shown_at_the_users_line(self):
        self.write("p/Bad.cpp", '#include "ATOMIC.h"\r\nclass Bad : public Atomic {\r\n  Tiem when;\r\n};\r\n')
        stderr = self.refused("build p --output p.so", saying="p/Bad.cpp:3:3: error: 'Tiem'", env=self.environment)
        self.assertIn("Tiem when;", stderr)
        self.assertFalse((self.folder / "p.so").exists())

    def test_a_distribution_of_ones_own_is_refused(self):
        self.write("p/own.cpp", '#include "distri.h"\nclass Die : public Distribution {};\nclass A : Atomic {};\n')
        self.refused("build p", saying="own.cpp:2:7: error: cannot derive from 'final'", env=self.environment)

    def test_a_project_with_no_registry_and_names_that_the_standard_took(self):
        self.write("p/old.cpp", """#include "atomic.h"
            enum Hand { left = 3, right };
            class Old : public Atomic {
                Port &out;
                Model &initFunction() { return sendOutput(Time::Zero, out, right); }
              public:
                Old(const string &name) : Atomic(name), out(addOutputPort("out")) {}
            };""")
        built = self.weft("build p --never-speculate Old", env=self.environment)
        self.assertEqual(built.stdout, "Old: never speculates, as you asked\n")
        self.write("m.ma", "[top] components : o@Old  out : out  link : out@o out")
        self.weft("run m.ma --plugin atomics.so --out out")
        self.assertEqual(self.outputs(), [(0, "out", 4)])

    def test_what_old_compilers_and_libraries_allowed(self):
        self.write("p/gate.cpp", """#include <conio.h>
            #include "atomic.h"
            int round(double x) { return (int)(x + 0.75); }
            double abs(double x) { return x < 0 ? -2 * x : x; }
            const int y1[] = {5};
            class Gate : public Atomic {
              public:
                Gate(const string &name) : Atomic(name) {
                    char text[40];
                    int and = 6 & 3, not = !and;
                    vector<int> ones(3, 1);
                    cout << and << not << " " << round(1.25) << abs(-1.5) << abs(-7) % 4 << y1[0] << " "
                         << strupr(itoa(255, text, 16)) << " ";
                    cout << itoa(-40, text, 10) << " " << stricmp("a", "A")
                         << count(ones.begin(), ones.end(), 1) << "\\n";
                }
            };""")
        self.weft("build p", env=self.environment)
        self.write("m.ma", "[top] components : g@Gate")
        self.assertEqual(self.weft("run m.ma --plugin atomics.so").stdout.splitlines()[0], "20 2335 FF -40 03")

    def test_refusals(self):
        self.write("p/sources.zip", "")
        self.refused("build", saying="name the folder")
        self.refused("build nowhere", saying="there is no folder named nowhere")
        self.refused("build p", saying="may be in p/sources.zip")
        self.refused("build p --output", self.write("m.ma", "[top]"), saying="is not a library")

    def test_an_unknown_type_gives_the_command_to_run(self):
        self.write("it's here/lost.cpp", "")
        self.refused("check", self.write("it's here/m.ma", alone("Lost")).relative_to(self.folder),
                     saying="weft build 'it'\\''s here' --output")
