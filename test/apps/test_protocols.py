"""Filter, load balancing, the timeline, and ranks that do not compute alike."""
import json
import os
import platform
import unittest
from pathlib import Path

from harness import EXAMPLES, MODELS, WEFT, Case

TIGHT = "phold --objects 64 --population 4 --remote 1 --lookahead 0.001 --throttle none"
UNEVEN = "phold --objects 1024 --population 4 --until 40"
NO_FMA = "GLIBC_TUNABLES=glibc.cpu.hwcaps=-FMA,-FMA4,-AVX2"
has_fma = unittest.skipUnless(platform.machine() == "x86_64" and " fma " in Path("/proc/cpuinfo").read_text(),
                              "needs a processor with FMA to mask")


class Filter(Case):
    def test_it_undoes_a_quarter_fewer(self):
        plain, filtered = (self.stats(TIGHT, "--until 150 --virtual-ranks 16 --filter", on) for on in ("off", "on"))
        self.assertEqual(filtered["digest"], plain["digest"])
        self.assertEqual(plain["events_filtered"], 0)
        self.assertGreater(filtered["events_filtered"], 0)
        self.assertLess(filtered["events_rolled_back"], 0.75 * plain["events_rolled_back"])
        self.assertGreater(filtered["packets_sent"], plain["packets_sent"])

    def test_it_does_not_hold_up_what_will_stand(self):
        fire = ("run", self.generate("fire", "--rows=200"), "--virtual-ranks 4 --throttle none --balance off --cancel")
        for cancel in "aggressive", "lazy":
            plain, filtered = (self.stats(*fire, cancel, "--filter", switch) for switch in ("off", "on"))
            self.assertEqual(filtered["digest"], plain["digest"])
            self.assertEqual(filtered["events_filtered"] > 0, cancel == "aggressive")
            self.assertGreater(plain["rollbacks"], 1000)
            self.assertLess(filtered["events_rolled_back"], 1.2 * plain["events_rolled_back"])


class Balance(Case):
    def test_work_leaves_a_slow_rank_and_stays_away(self):
        slow = "--virtual-ranks 4 --virtual-slow 1:4 --balance"
        fixed, moved = (self.stats(UNEVEN, slow, policy) for policy in ("off", "auto"))
        self.assertEqual(moved["digest"], fixed["digest"])
        self.assertEqual(fixed["migrations"], 0)
        self.assertLess(moved["modelled_seconds"], 0.5 * fixed["modelled_seconds"])
        self.assertLess(moved["ranks"][1]["objects"], 110)
        self.assertLess(moved["migrations"], 256)

    def test_an_even_model_is_left_alone(self):
        fixed, free = (self.stats(UNEVEN, "--virtual-ranks 4 --balance", b) for b in ("off", "auto"))
        self.assertEqual(free["migrations"], 0)
        self.assertLess(free["modelled_seconds"], 1.03 * fixed["modelled_seconds"])

    def test_the_example_plug_in_moves_objects(self):
        run = self.stats(UNEVEN, "--virtual-ranks 4 --virtual-slow 0:3 --balance", EXAMPLES / "balancer_plugin.so")
        self.assertEqual(run["digest"], self.stats(UNEVEN)["digest"])
        self.assertLess(run["ranks"][0]["objects"], 180)

    def test_tiles_move_over_mpi_and_the_log_and_a_resume_are_the_same(self):
        fire = ("run", MODELS / "fire.ma", "--tile 8")
        moving = ("--partition rows --balance-period 0.05 --balance", EXAMPLES / "balancer_plugin.so")
        whole = self.stats(*fire, "--log whole.log")
        first = self.stats(*fire, *moving, "--until 02:00:00:000 --checkpoint half --log moved.log", ranks=2)
        rest = self.stats(*fire, *moving, "--resume half --log moved.log --virtual-ranks 3")
        self.assertGreater(first["migrations"], 0)
        self.assertGreater(rest["migrations"], 0)
        self.assertGreater(rest["rollbacks"], 0)
        self.assertEqual(rest["digest"], whole["digest"])
        self.assertEqual(self.read("moved.log"), self.read("whole.log"))


class Timeline(Case):
    def events(self, *words, **options):
        run = self.stats(*words, "--timeline t.json", **options)
        return run, json.loads(self.read("t.json"))["traceEvents"]

    def test_it_shows_every_rollback_of_a_short_run_and_changes_nothing(self):
        short = (TIGHT, "--until 10 --virtual-ranks 3")
        run, events = self.events(*short)
        self.assertEqual(run["modelled_seconds"], self.stats(*short)["modelled_seconds"])
        slices = [event for event in events if event["ph"] == "X"]
        self.assertEqual(sum(event["name"].startswith("rollback") for event in slices), run["rollbacks"])
        lasted = {name: sum(e["dur"] for e in slices if e["name"] == name) for name in ("work", "undone work")}
        self.assertAlmostEqual(lasted["work"] / sum(lasted.values()), run["efficiency"], delta=0.02)
        starts = {event["id"]: event for event in events if event["ph"] == "s"}
        ends = [event for event in events if event["ph"] == "f"]
        self.assertEqual(len(ends), run["primary_rollbacks"])
        crossings = [end["ts"] - starts[end["id"]]["ts"] for end in ends if end["pid"] != starts[end["id"]]["pid"]]
        self.assertGreater(len(crossings), 10)
        self.assertGreaterEqual(min(crossings), 10)  # the modelled latency

    def test_a_long_run_on_real_ranks_is_bounded(self):
        run, events = self.events(TIGHT, "--until 1000 --start-gathered off", ranks=2)
        self.assertGreater(run["rollbacks"], 0)
        self.assertEqual({event["pid"] for event in events if event["name"] == "work"}, {0, 1})
        self.assertLess(len(events), 2 * 2048 * 11 + 10)
        self.assertTrue(any(event["ph"] == "C" and event["args"]["GVT"] > 900 for event in events))


@has_fma
class Fingerprint(Case):
    def test_ranks_with_different_mathematics_are_refused(self):
        process = self.start("-n 1", WEFT, "phold : -n 1 env", NO_FMA, WEFT, "phold", program="mpiexec")
        _, errors = process.communicate(timeout=60)
        self.assertEqual(process.returncode, 2)
        self.assertRegex(errors, r"processes 0 and 1 get different results from \w+\(\).*FMA")

    def test_a_resume_elsewhere_warns(self):
        self.stats("phold --until 1 --checkpoint made")
        for environment, warns in ((os.environ, False), ({**os.environ, **dict([NO_FMA.split("=", 1)])}, True)):
            process = self.start("phold --until 2 --resume made", env=environment)
            _, errors = process.communicate(timeout=60)
            self.assertEqual((process.returncode, "gives different results" in errors), (0, warns))
