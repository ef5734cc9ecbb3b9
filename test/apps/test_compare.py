"""weft compare."""
import csv
import os
import signal
from pathlib import Path

import browser
from harness import EXAMPLES, MODELS, Case

HEAVY = "phold --objects 64 --population 4 --remote 1 --lookahead 0.001 --until 20"


class Compare(Case):
    def rows(self):
        return list(csv.DictReader(self.read("compare.csv").splitlines()))

    def test_modelled_figures_are_those_of_single_runs(self):
        table = self.weft("compare", HEAVY, "--virtual --protocols conservative,none --ranks 2,8 --repeats 2").stdout
        self.assertIn("All digests agree", table)
        self.assertIn("modelled", table)
        rows = self.rows()
        self.assertEqual([row["protocol"] + row["ranks"] for row in rows],
                         ["sequential1", "conservative2", "conservative8", "none2", "none8"])
        runs = [self.stats(HEAVY, "--virtual-ranks 8 --throttle none --virtual-seed", seed) for seed in (1, 2)]
        counts = [run["rollbacks"] for run in runs]
        self.assertEqual(float(rows[4]["rollbacks"]), sum(counts) / 2)
        self.assertAlmostEqual(float(rows[4]["rollbacks_margin"]) / abs(counts[0] - counts[1]), 12.706 / 2, places=2)
        self.assertAlmostEqual(float(rows[4]["speed_up"]),
                               sum(float(rows[0]["seconds"]) / run["modelled_seconds"] for run in runs) / 2)

    def test_it_says_when_ranks_outnumber_cores(self):
        one_core = {min(os.sched_getaffinity(0))}
        table = self.weft("compare", MODELS / "life.ma", "--until 500 --protocols lrfm --repeats 1",
                          preexec_fn=lambda: os.sched_setaffinity(0, one_core)).stdout
        self.assertIn("Ranks outnumber", table)
        self.assertIn("Ranks outnumber", self.read("compare.html"))
        self.assertEqual([row["ranks_outnumber_cores"] for row in self.rows()], ["FALSE", "TRUE"])

    def test_a_signal_ends_the_run_in_progress_too(self):
        process = self.start("compare phold --until 1e9", env={**os.environ, "TMPDIR": str(self.folder)})
        children = Path(f"/proc/{process.pid}/task/{process.pid}/children")
        self.wait_until(children.read_text)
        child = int(children.read_text())
        process.send_signal(signal.SIGTERM)
        self.assertIn("stopped by SIGTERM, with no report", self.finish(process, 1).stderr)
        self.assertFalse(Path(f"/proc/{child}").exists())
        self.assertEqual(os.listdir(self.folder), [])

    def test_digests_that_differ_fail_it(self):
        self.write("options", "protocol = reseeded=--seed 2\n")
        self.refused("compare", HEAVY, "--virtual --config options", status=1, saying="digests do not agree")

    def test_the_report_loads_with_three_plots_and_names_as_text(self):
        self.write("options", f"protocol = <img>=--throttle {EXAMPLES / 'throttle_plugin.so'}\n")
        self.weft("compare", HEAVY, "--virtual --protocols grfm --ranks 2,4,8 --config options")
        seen = browser.evaluate(self, "compare.html", """
            const all = (selector, within = document) => [...within.querySelectorAll(selector)];
            const inside = (point) => point.cy.baseVal.value > 0 && point.cy.baseVal.value < 280;
            const points = (plot) => all("circle", plot).filter(inside).length;
            return [all("figure").map((plot) => [plot.firstChild.textContent, points(plot)]),
                    all("td:first-child").map((cell) => cell.textContent)];""")
        self.assertEqual(seen, [[["modelled seconds", 6], ["speed-up over sequential", 6], ["efficiency", 6]],
                                ["sequential"] + ["grfm"] * 3 + ["<img>"] * 3])
