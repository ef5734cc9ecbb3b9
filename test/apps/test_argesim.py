"""The ARGESIM CP2 models, against their known values and the bare loops."""
import re
import subprocess

from harness import BUILD, ROOT
from with_python import PythonCase

CASES = ROOT / "apps/argesim"
PLANES = """import weft
for path, define, until, ports in RUNS:
    model = weft.Model(path, define=define, tolerance=0, virtual_ranks=3, tile=12, throttle="none", use_lookahead=False)
    model.advance(until)
    print(b"".join(model.grid(port).tobytes() for port in ports.split()).hex(), model.finish().stats["rollbacks"])
"""


class Argesim(PythonCase):
    def test_the_examples_print_what_the_manual_says(self):
        sessions = re.findall(r"(?m)^\$ (?:mpiexec -n (\d) )?python3 (\S+) (.*)\n((?:[^$`].*\n)+)",
                              (ROOT / "docs/argesim.md").read_text())
        self.assertEqual([words for _, _, words, _ in sessions], ["spring", "string"])
        for ranks, script, words, printed in sessions:
            self.assertEqual(self.python(ROOT / script, words, ranks=int(ranks or 1)).stdout, printed)

    def test_the_cell_models_equal_the_bare_loops_to_the_last_bit(self):
        runs = {"cavity 21 300 100": (f"{CASES}/cavity.ma", {"SIDE": 21, "LAST": 20, "REYNOLDS": 100}, 300,
                                      "out e w n s ne nw se sw"),
                "string 300": (f"{CASES}/string.ma", {}, 3000, "out")}
        script = self.write("planes.py", PLANES.replace("RUNS", repr(list(runs.values()))))
        lines = self.python(script).stdout.splitlines()
        self.assertEqual(len(lines), len(runs))
        for words, line in zip(runs, lines):
            planes, rollbacks = line.split()
            self.assertTrue(bytes.fromhex(planes) == subprocess.check_output([BUILD / "bench/argesim", *words.split()]))
            self.assertGreater(int(rollbacks), 0)

    def test_a_cavity_that_has_not_settled_is_too_far_from_the_published_one(self):
        printed = self.python(CASES / "cp2.py", "cavity --side 65 --iterations 200", status=1).stdout
        self.assertRegex(printed, r"u at y = 0.1719 +-0.0\d+ +-0.382890  too far")
