"""What the tests of FMUs, programs and G-DEVS share."""
import os
import re
from pathlib import Path

from harness import Case

# A ring of busy cells, one of which takes `in`, and another of which gives `out`.
RING = """
[ring]
type : cell
dim : (2,12)
delay : transport
border : wrapped
neighbors : (0,-1) (0,0) (0,1)
defaultDelayTime : 7
initialvalue : 0.5
in : in
out : out
link : in in@ring(0,0)
link : out@ring(0,2) out
localtransition : stir
[stir]
rule : { ((0,-1) + (0,1) + random) / 3 } { 11 + randInt(40) } { t }
"""


def single(kind, inputs, outputs, section):
    """A model of one component, named `it`, with its ports as the top's."""
    links = [f"link : {port} {port}@it" for port in inputs.split()]
    links += [f"link : {port}@it {port}" for port in outputs.split()]
    return "\n".join(["[top]", f"components : it@{kind}", f"in : {inputs}", f"out : {outputs}", *links, "[it]",
                      section, ""])


class CoupledCase(Case):
    """Every test must leave its temporary folder empty, and no process at work in its folder."""

    def setUp(self):
        super().setUp()
        self.temporary = self.folder / "temporary files"
        self.temporary.mkdir()

    def tearDown(self):
        self.assertEqual(self.left_behind(), [])

    def start(self, *words, **options):
        return super().start(*words, **{"env": {**os.environ, "TMPDIR": str(self.temporary)}, **options})

    def left_behind(self):
        left = list(self.temporary.iterdir())
        for process in Path("/proc").glob("[0-9]*"):
            try:
                if (process / "cwd").readlink() == self.folder:
                    left.append((process / "cmdline").read_text())
            except OSError:
                pass
        return left

    def outputs(self, model, *words, events="", **options):
        """Runs the model, and returns each port's events as (milliseconds, number or list)."""
        self.write("m.ma", model)
        given = ["--events", self.write("m.ev", events)] if events else []
        self.last = self.stats("run m.ma --allow-programs --out m.out --number-format 1-15", *given, *words, **options)
        ports = {}
        for line in self.read("m.out").splitlines():
            clock, port, value = line.split(None, 2)
            hours, minutes, seconds, rest = map(float, clock.split(":"))
            numbers = [float(number) for number in re.findall(r"[^][,\s]+", value)]
            ports.setdefault(port, []).append((((hours * 60 + minutes) * 60 + seconds) * 1000 + rest,
                                               numbers if "[" in value else numbers[0]))
        return ports

    def assert_events(self, events, expected, tolerance=1e-12):
        self.assertEqual([time for time, _ in events], [time for time, _ in expected])
        for (_, value), (_, right) in zip(events, expected):
            self.assertAlmostEqual(value, right, delta=tolerance)

    def assert_one_result(self, *words):
        """Returns the digest, which parallel runs that rolled back must have too."""
        digest = self.stats(*words)["digest"]
        for more in ("--virtual-ranks 3 --partition round-robin",
                     "--virtual-ranks 4 --state-saving periodic --cancel lazy --gvt mattern --virtual-seed 5"):
            stats = self.stats(*words, more)
            self.assertEqual(stats["digest"], digest, more)
            self.assertGreater(stats["rollbacks"], 0)
        self.assertEqual(self.stats(*words, "--virtual-ranks 2 --sync conservative")["digest"], digest)
        self.assertEqual(self.stats(*words, ranks=2)["digest"], digest)
        return digest
