"""weft sweep."""
import csv
import shutil
import signal
import statistics

from harness import MODELS, ROOT, Case

STORED = ROOT / "test/stored"
EXITS = ["sweep", MODELS / "ship.ma", "--seeds 5 --define EXITS=1,8 --measure cells:2"]
STORED_SWEEP = ["sweep", STORED / "works.ma", "--seeds 6 --until 3000 --measure port:done --measure cells:0:pond"]


class Sweep(Case):
    def rows(self, name="sweep.csv"):
        return list(csv.DictReader(self.read(name).splitlines()))

    def test_rows_are_those_of_single_runs_on_any_number_of_ranks(self):
        self.weft(*EXITS, "--means means.csv")
        rows = self.rows()
        self.weft(*EXITS, ranks=3)
        self.assertEqual(self.rows(), rows)
        self.assertEqual([row["cells_2"] for row in rows], ["1"] * 5 + ["8"] * 5)
        self.assertEqual(rows[7]["digest"],
                         self.stats("run", MODELS / "ship.ma", "--seed 3 --define EXITS=8")["digest"])
        one, eight = (row for row in self.rows("means.csv") if row["measure"] == "end_time_ms")
        times = [float(row["end_time_ms"]) for row in rows[:5]]
        margin = 2.776445 * statistics.stdev(times) / 5**0.5
        self.assertAlmostEqual(float(one["mean"]), statistics.mean(times))
        self.assertAlmostEqual(float(one["high_95"]), statistics.mean(times) + margin, delta=margin / 1000)
        self.assertLess(float(eight["high_95"]), float(one["low_95"]))

    def test_a_ports_last_output_is_measured(self):
        self.weft(*STORED_SWEEP)
        self.weft("run", STORED / "works.ma", "--until 3000 --seed 2 --out out")
        last = [line.split()[2] for line in self.read("out").splitlines() if " done " in line][-1]
        self.assertEqual(float(self.rows()[1]["port_done"]), float(last))

    def test_a_failed_run_is_recorded_and_the_rest_go_on(self):
        self.write("m.ma", "[top] components : s\n[s] type : cell dim : (1,1) delay : transport border : wrapped\n"
                   "neighbors : (0,0) localtransition : r\n[r] rule : 1 { #Macro(DELAY) } { t }\n")
        self.refused("sweep m.ma --define DELAY=-1,5,oops,7", ranks=2, status=1, saying="2 of 4 runs failed")
        rows = self.rows()
        self.assertEqual([row["end_time_ms"] for row in rows], ["NA", "5", "NA", "7"])
        self.assertIn("delay", rows[0]["error"])
        self.assertIn("oops", rows[2]["error"])

    def test_an_interrupted_sweep_resumes(self):
        words = ["sweep", MODELS / "ship.ma", "--seeds 60 --define EXITS=1"]
        state = self.folder / "sweep.csv.state"
        for number, lines in ((signal.SIGKILL, 3), (signal.SIGINT, 8)):
            process = self.start(*words)
            self.wait_for_sweep_state(more_lines_than=lines)
            process.send_signal(number)
            self.assertNotEqual(self.finish(process, None).returncode, 0)
        self.refused(*words, "--until 5", saying="different sweep")
        self.assertIn("resuming", self.weft(*words, ranks=2).stderr)
        self.assertFalse(state.exists())
        self.weft(*words, "--output whole.csv")
        self.assertEqual(self.rows(), self.rows("whole.csv"))

    def test_stored_state_of_every_version_goes_on_opening(self):
        self.weft(*STORED_SWEEP, "--output whole.csv")
        stored = sorted(STORED.glob("sweep-v*.state"))
        self.assertTrue(stored)
        for path in stored:
            shutil.copy(path, self.folder / "sweep.csv.state")
            self.assertIn("3 of 6 runs are done", self.weft(*STORED_SWEEP).stderr)
            self.assertEqual(self.rows(), self.rows("whole.csv"))
