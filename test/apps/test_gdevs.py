"""The G-DEVS blocks, against exact solutions."""
import math
import random

from coupled import CoupledCase, single

OSCILLATOR = """[top]
components : x@Integrator v@Integrator xq@Converter vq@Converter spring@Sum sign@Threshold
out : x sign
link : out@x in@xq  out@xq in1@spring  out@spring in@v  out@v in@vq  out@vq in@x
link : out@x in@sign  out@x x  out@sign sign
[x]
order : 2  initial : 1
[v]
order : 2
[xq]
from : 3  to : 2  tolerance : 1e-7
[vq]
from : 3  to : 2  tolerance : 1e-7
[spring]
order : 2  weights : -1
[sign]
order : 3
"""


def value(piece, seconds):
    return sum(c * seconds ** i for i, c in enumerate(piece if isinstance(piece, list) else [piece]))


def signal_at(events, time):
    since, piece = [event for event in events if event[0] <= time][-1]
    return value(piece, (time - since) / 1000)


class Blocks(CoupledCase):
    def test_an_integrator_is_exact_and_silent_while_its_piece_holds(self):
        model = single("Integrator", "in", "out", "order : 1\ninitial : 5")
        out = self.outputs(model, events="1000 in [2,4]\n2000 in [6,4]\n3000 in [-1,0]")["out"]
        self.assertEqual(out, [(0, [5, 0, 0]), (1000, [5, 2, 2]), (3000, [17, -1, 0])])

    def test_a_sum_moves_its_other_inputs_along(self):
        model = single("Sum", "in1 in2", "out", "order : 2\nweights : 1 -2\noffset : 1")
        out = self.outputs(model, events="1000 in1 [0,0,1]\n3000 in2 [1,1,0]")["out"]
        self.assertEqual(out, [(0, [1, 0, 0]), (1000, [1, 0, 1]), (3000, [3, 2, 1])])

    def test_a_threshold_finds_every_crossing_and_no_touch(self):
        def crossings(section, events):
            out = self.outputs(single("Threshold", "in", "out", section), events=events)["out"]
            return [(round(time), side) for time, side in out]
        self.assertEqual(crossings("order : 3", "0 in [-6,11,-6,1]"), [(0, 0), (1000, 1), (2000, 0), (3000, 1)])
        self.assertEqual(crossings("order : 2", "0 in [-1,2,-1]"), [(0, 0)])
        self.assertEqual(crossings("order : 1\nlevel : 2\nhysteresis : 1", "0 in [0,1]\n5000 in [5,-1]"),
                         [(0, 0), (3000, 1), (9000, 0)])
        self.assertEqual(crossings("level : 2", "1 in 3\n2 in 4\n3 in 2\n4 in 2"), [(1, 1), (3, 0)])

    def test_converters_raise_exactly_and_lower_within_the_tolerance(self):
        self.assertEqual(self.outputs(single("Converter", "in", "out", "from : 0\nto : 2"), events="7 in 3")["out"],
                         [(7, [3, 0, 0])])
        tangents = self.outputs(single("Converter", "in", "out", "from : 2\nto : 1\ntolerance : 1"), "--until 2500",
                                events="0 in [0,0,1]")["out"]
        self.assert_events([(round(time), piece[1]) for time, piece in tangents], [(0, 0), (1000, 2), (2000, 4)])
        dice = random.Random(1)
        pieces = [(time, [round(dice.uniform(-2, 2), 3) for _ in range(4)]) for time in range(0, 6000, 1500)]
        for order in (0, 1, 2):
            model = single("Converter", "in", "out", f"from : 3\nto : {order}\ntolerance : 0.25")
            out = self.outputs(model, "--until 6000", events="".join(f"{t} in {p}\n" for t, p in pieces))["out"]
            worst = max(abs(signal_at(out, time) - signal_at(pieces, time)) for time in range(0, 6000, 7))
            self.assertAlmostEqual(worst, 0.25, delta=0.03)  # the output file's times are whole milliseconds

    def test_an_oscillator_crosses_zero_on_time_under_any_protocol(self):
        ports = self.outputs(OSCILLATOR, "--until 10000")
        self.assertEqual([side for _, side in ports["sign"]], [1, 0, 1, 0])
        for turn, (time, _) in enumerate(ports["sign"][1:]):
            self.assertAlmostEqual(time, 1000 * math.pi * (turn + 0.5), delta=1)
        digest = self.assert_one_result("run m.ma --until 3000")
        self.weft("run m.ma --until 1000 --checkpoint half")
        self.assertEqual(self.stats("run m.ma --until 3000 --resume half")["digest"], digest)

    def test_a_switch_that_turns_its_own_input_round(self):
        model = ("[top]\ncomponents : x@Integrator high@Threshold rate@Sum\nout : high\n"
                 "link : out@x in@high  out@high in1@rate  out@rate in@x  out@high high\n"
                 "[rate]\noffset : 0.3\nweights : -0.6\n[high]\norder : 1\nlevel : 0.7\nhysteresis : ")
        high = self.outputs(model + "0.15", "--until 100000")["high"]
        self.assertEqual(high, [(0, 0)] + [(2833 + 1000 * turn, 1 - turn % 2) for turn in range(98)])
        self.refused("run --until 100000", self.write("m.ma", model + "0"), saying="time has not moved", status=1)

    def test_mistakes_are_named(self):
        for (old, new), saying in {
                ("out@vq in@x", "out@v in@x"): "order 3", ("tolerance : 1e-7", ""): "needs a tolerance",
                ("order : 3", "order : 9"): "from 0 to 8", ("weights : -1", "weights : 1,5"): "not '1,5'"}.items():
            self.assertIn(saying, self.weft("run", self.write("m.ma", OSCILLATOR.replace(old, new)), status=2).stderr)
        loop = single("Sum", "", "out", "offset : 1").replace("[it]", "link : out@it in1@it\n[it]")
        self.refused("run", self.write("m.ma", loop), saying="time has not moved", status=1)
        self.refused("run", self.write("m.ma", single("Integrator", "in", "out", "")), "--events",
                     self.write("e", "1 in ?"), saying="undefined", status=1)
