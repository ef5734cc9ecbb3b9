"""Lookahead from phases, in model files. test/phases has the searches themselves."""
from harness import Case

TOP = "[top]\ncomponents : m@Phases\nin : x y\nout : out\nlink : x x@m\nlink : y y@m\nlink : out@m out\n[m]\n"
PUBLISHED = """counters : b1 b2 b3
phase : a b1 + b2 + 5
phase : b b2 + b3
phase : c 2 b1 + b2
phase : d 3*b1 + b2 - 2 b3
phase : e 00:00:01:000
external : a x b 10 2 2
external : a y c 2 2 1
external : b x d 0 1 6
external : c x d 8 1 1
internal : a e out 1
internal : b e out 2
internal : c e out 3
internal : d e out 4
internal : e a
"""


def ring(stations):
    """Each station starts with a job, and is deaf while it works."""
    text = "[top]\ncomponents : " + " ".join(f"s{i}@Phases" for i in range(stations)) + "\n"
    text += "".join(f"link : out@s{i} in@s{(i + 1) % stations}\n" for i in range(stations))
    for i in range(stations):
        text += (f"[s{i}]\nphase : first {10 + i % 7}\nphase : idle infinity\nphase : busy 10\n"
                 f"internal : first idle out {i}\nexternal : idle in busy\ninternal : busy idle out\n")
    return text


class Phases(Case):
    def test_the_published_example_gives_4(self):
        self.write("m.ma", TOP + PUBLISHED)
        self.assertIn("lookahead: 4 ms in a federation", self.weft("check m.ma").stdout)
        for events, first in {"": "005 out 1", "1 x 0": "005 out 2", "1 y 0": "007 out 3",
                              "1 x 0\n2 x 0": "019 out 4", "1 y 0\n1 x 0": "030 out 4"}.items():
            self.write("m.ev", events)
            out = self.weft("run m.ma --events m.ev --until 100 --out - --quiet --number-format 1-0").stdout
            self.assertEqual(out.split(), ("00:00:00:" + first).split())

    def test_conservative_mode_uses_it(self):
        self.write("ring.ma", ring(16))
        self.assertIn("lookahead: 10 ms\n", self.weft("check ring.ma").stdout)
        words = "run ring.ma --until 2000"
        ranks = "--virtual-ranks 4 --sync conservative"
        using, without = self.stats(words, ranks), self.stats(words, ranks, "--use-lookahead off")
        self.assertEqual({using["digest"], without["digest"]}, {self.stats(words)["digest"]})
        self.assertLess(2 * using["gvt_rounds"], without["gvt_rounds"])

    def test_mistakes_are_named(self):
        for right, wrong, saying in [
                ("b2 + b3", "b2 + b4", "in 'phase : b b2 + b4': there is no counter named 'b4'"),
                ("b2 + b3", "b2 +", "expected the name of a counter"),
                ("2 b1", "2,5 b1", "write a decimal point"),
                ("10 2 2", "10 -2 2", "a count of zero or more for 'b2'"),
                ("10 2 2", "10 2", "a count of zero or more for 'b3'"),
                ("10 2 2", "10 2 2 2", "expected the end of the line"),
                ("a y c", "a x c", "already has an arc for that port"),
                ("internal : e a", "", "the phase 'e' ends, so it needs an internal arc"),
                ("internal : e a", "internal : d a", "already has an internal arc"),
                ("phase : e", "phase : d", "there is already a phase named 'd'"),
                ("counters", "counter", "the keys are counters, phase"),
                (PUBLISHED, "", "needs a line 'phase : NAME LIFETIME'")]:
            self.write("m.ma", TOP + PUBLISHED.replace(right, wrong))
            self.refused("check m.ma", saying=saying)
