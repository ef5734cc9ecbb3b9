"""The package as a script uses it. test/apps/test_python.py runs this in a scratch folder, alone and under mpiexec."""
import doctest
import gc
import json
import math
import os
import re
import struct
import subprocess
import unittest
import warnings
import zlib
from pathlib import Path

import numpy as np
from numpy.testing import assert_array_equal

import weft

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ["WEFT_BUILD"])
SHIP, LIFE = ROOT / "apps/models/ship.ma", ROOT / "apps/models/life.ma"

PLANES = """[top]
components : first land
[first]
type : cell
dim : (2,2)
delay : transport
border : wrapped
neighbors : (0,0)
[land]
type : cell
dim : (3,4)
delay : transport
border : wrapped
neighbors : (0,0) (0,1)
neighborports : height
statevariables : fuel
statevalues : 0
localtransition : shift
[shift]
rule : { ~out := (0,1) + $fuel; ~height := (0,1)~height; } { $fuel := $fuel * 2; } 10 { t }
"""
SHOP = """[top]
components : clock@Generator till@Till life
in : extra
out : sold cell
link : out@clock job@till
link : extra job@till
link : done@till sold
link : done@till in@life
link : out@life job@till
link : out@life cell
[clock]
distribution : exponential
mean : 0.3
[till]
service : 00:00:00:150
label : Front
[life]
type : cell
dim : (8,8)
delay : inertial
border : wrapped
neighbors : (-1,0) (0,-1) (0,0) (0,1) (1,0)
in : in
out : out
link : in in@life(0,0)
link : out@life(5,5) out
localtransition : noise
[noise]
rule : { randint(3) } { 1 + random * 100 } { t }
"""
PLUGGED = """[top]
components : clock@Generator pack@Batcher
out : out
link : out@clock in@pack
link : out@pack out
[clock]
distribution : constant
value : 1
[pack]
size : 2
"""


class Till(weft.Atomic):
    inputs, outputs = ["Job"], ["Done"]

    def __init__(self, service: weft.Time, label="", lanes=1):
        self.service, self.label, self.lanes = service, label, lanes
        self.queue, self.left, self.times = [], math.inf, []

    def time_advance(self):
        return self.left

    def output(self):
        return [("Done", self.queue[0])]

    def internal(self):
        self.times.append(self.now)
        self.queue.pop(0)
        self.left = self.service + self.random_below(50) if self.queue else math.inf

    def external(self, elapsed, bag):
        self.left = self.left - elapsed if self.queue else self.service
        self.queue += [value for port, value in bag if port == "Job"]


class Lamp(weft.Atomic):
    """Its state is in a slot, a bound method, an attribute that it deletes and a list that it shares."""
    __slots__ = ("flashes",)
    outputs = ["light"]

    def __init__(self, shared):
        self.flashes, self.phase, self.is_new, self.shared = 0, self.flash, True, shared

    def time_advance(self):
        return 10

    def output(self):
        return {"light": (self.flashes, hasattr(self, "is_new"), len(self.shared))}

    def internal(self):
        self.phase()

    def flash(self):
        self.flashes += 1
        self.shared.append(self.now)
        vars(self).pop("is_new", None)


def lamps():
    shared = []
    return weft.Coupled({"a": Lamp(shared), "b": Lamp(shared)}, [("b.light", "light")], outputs=["light"])


def alone(atomic):
    return weft.Model(weft.Coupled({"till": atomic}, [("in", "till.Job"), ("till.Done", "out")],
                                   inputs=["in"], outputs=["out"]))


def write(name, text):
    """Each process has its own copy, so none reads one that is half written."""
    path = Path(f"{weft.process()}-{name}")
    path.write_text(text)
    return path


def command(*words):
    """Runs the command on one rank, outside the launcher's job, and returns what it printed."""
    outside = {name: value for name, value in os.environ.items() if not name.startswith(("PMI_", "LD_PRELOAD"))}
    return subprocess.run([BUILD / "bin/weft", *map(str, words), "--quiet"], env=outside, check=True, text=True,
                          stdout=subprocess.PIPE).stdout


def statistics(*words):
    return json.loads(command("run", *words, "--stats", "-"))


class Models(unittest.TestCase):
    def test_steps_give_the_commands_digest(self):
        model = weft.Model(SHIP, seed=np.int64(7), define={"EXITS": 2, "CROWD": np.float64(0.25)}, tile=16)
        for until in 0, 250, 250, "00:00:02:000":
            model.advance(until)
        expected = statistics(SHIP, "--seed", 7, "--define", "EXITS=2", "--define", "CROWD=0.25", "--until", 2000)
        result = model.finish()
        self.assertEqual((result.digest, result.time), (expected["digest"], 2000))
        self.assertEqual(len(result.stats["ranks"]), weft.processes())
        self.assertEqual(result.stats["events_committed"], sum(r["events_committed"] for r in result.stats["ranks"]))
        self.assertLessEqual(set(expected["ranks"][0]), set(result.stats))

    def test_the_grid_is_the_logs_last_values_whatever_was_rolled_back(self):
        model = weft.Model(SHIP, record=True, shared=False, virtual_ranks=4, tile=8, throttle="none")
        shared = weft.Model(SHIP, record=True)
        for until in 700, 1500:
            model.advance(until)
            shared.advance(until)
            replayed = np.empty((26, 72))
            for change in model.changes():
                replayed[tuple(change["cell"])] = change["value"]
            assert_array_equal(model.grid(), replayed)
            assert_array_equal(shared.grid(), replayed)
        assert_array_equal(shared.changes(), model.changes())
        self.assertGreater(model.finish().stats["rollbacks"], 0)
        assert_array_equal(model.grid(), replayed)

    def test_arrays_of_any_kind_set_any_plane(self):
        values = np.ma.masked_equal(np.arange(12, dtype=">i2").reshape(4, 3).T, 5)
        model = weft.Model(write("planes.ma", PLANES), initial={("LAND", "out"): values, "height": np.eye(3, 4) > 0})
        model.set_grid(0.5, "fuel")
        self.assertEqual(model.spaces[1], ("land", (3, 4), ("out", "height", "$fuel")))
        assert_array_equal(model.grid("$fuel"), np.full((3, 4), 0.5))
        model.advance(10)
        assert_array_equal(model.grid(space="land"), np.roll(values.astype(float).filled(np.nan), -1, 1) + 1)
        assert_array_equal(model.grid("height"), np.roll(np.eye(3, 4), -1, 1))
        assert_array_equal(model.grid("fuel"), np.full((3, 4), 2))
        assert_array_equal(model.grid(), np.zeros((2, 2)))

    def test_options_and_macros_take_lists_and_numpys_values(self):
        names = [f"{weft.process()}-{level}.npy" for level in (1, 2)]
        for level, name in enumerate(names, 1):
            np.save(name, np.full((3, 4), level))
        path = write("macros.ma", PLANES.replace("$fuel * 2", "#Macro(ON) + #Macro(PAIR)!1"))
        model = weft.Model(path, initial_raster=[f"{names[0]}:land", f"{names[1]}:land.height"], check=np.False_,
                           define={"ON": np.True_, "PAIR": np.array([5, 7])})
        self.assertEqual([model.grid(plane, "land")[0, 0] for plane in (None, "height")], [1, 2])
        model.advance(10)
        self.assertEqual(model.grid("fuel")[0, 0], 8)

    def test_the_processes_must_be_given_one_model(self):
        mine = weft.process() + 1
        for given in {"initial": mine}, {"seed": mine}, {"define": {"EXITS": mine}}:
            weft.Model(SHIP, shared=False, **given).advance(0)
            if weft.processes() > 1:
                with self.assertRaisesRegex(weft.UsageError, "were given different"):
                    weft.Model(SHIP, **given).advance(0)

    def test_each_opens_the_others_checkpoint(self):
        whole, theirs = statistics(SHIP)["digest"], f"command-{weft.process()}.checkpoint"
        model = weft.Model(SHIP)
        model.advance(900)
        model.checkpoint("python.checkpoint")
        self.assertEqual(statistics(SHIP, "--resume", "python.checkpoint")["digest"], whole)
        command("run", SHIP, "--until", 900, "--checkpoint", theirs)
        resumed = weft.Model(SHIP, resume=theirs)
        self.assertEqual(resumed.time, 900)
        assert_array_equal(resumed.grid(), model.grid())
        self.assertEqual(resumed.run().digest, whole)
        with self.assertRaisesRegex(weft.UsageError, "checkpoint"):
            weft.Model(SHIP, define={"EXITS": 1}, resume=theirs)

    def test_injection_is_an_event_file(self):
        path = write("queue.ma", "[top]\ncomponents : q@Queue\nin : in\nout : out\nlink : in in@q\nlink : in done@q\n"
                     "link : in out\n")
        model = weft.Model(path)
        for time, value in (5, 2.5), ("00:00:01:000", (1, 2)), (2000, None):
            model.inject(time, "IN", value)
        self.assertEqual((model.advance(to_output=True), model.outputs), (5, [(5, "out", 2.5)]))
        with self.assertRaisesRegex(weft.UsageError, "committed past"):
            model.inject(5, "in", 1)
        events = write("in.ev", "00:00:00:005 in 2.5\n00:00:01:000 in [1,2]\n00:00:02:000 in ?\n")
        self.assertEqual(model.run().digest, statistics(path, "--events", events)["digest"])
        self.assertEqual(model.outputs[1], (1000, "out", (1, 2)))

    def test_mistakes_raise_with_wefts_message(self):
        copy = write("planes.ma", PLANES)
        model, closed = weft.Model(copy), weft.Model(LIFE)
        closed.close()
        for mistake, message in (
                (lambda: weft.Model("absent.ma"), "absent.ma"),
                (lambda: weft.Model(write("bad.ma", PLANES.replace("$fuel * 2", "* 2"))), r"(?s)bad.ma:20.*\^"),
                (lambda: weft.Model(LIFE, sead=1), "sead"),
                (lambda: weft.Model(LIFE, plugins=["absent.so"]), "cannot load the plug-in"),
                (lambda: weft.Model(LIFE, resume=LIFE), "checkpoint"),
                (lambda: model.set_grid(np.zeros((4, 3)), "fuel"), r"\(4, 3\).*\(3, 4\)"),
                (lambda: model.set_grid([["a"]]), "real numbers"),
                (lambda: model.grid("depth"), "depth"),
                (lambda: model.grid(space="sea"), "sea"),
                (lambda: model.changes(), "record=True"),
                (lambda: model.advance("soon"), "soon"),
                (lambda: model.advance(-1), "cannot advance"),
                (lambda: model.set_grid(1), "once the model is built"),
                (lambda: model.inject(1, "in", "text"), "number"),
                (lambda: model.checkpoint(copy), "would be overwritten"),
                (lambda: model.checkpoint("."), "not a regular file"),
                (lambda: model.picture(palette=write("bad.pal", "[0;1] 1 2 300")), "bad.pal:1"),
                (closed.grid, "closed")):
            with self.subTest(message), self.assertRaisesRegex(weft.UsageError, message):
                mistake()
        with self.assertRaisesRegex(weft.ModelError, "delay"):
            weft.Model(write("late.ma", PLANES.replace("10 { t }", "{ time - 1 } { t }"))).advance(10)
        with self.assertWarnsRegex(weft.ModelWarning, "no rule"):
            weft.Model(write("stuck.ma", PLANES.replace("{ t }", "{ f }")), shared=False).advance(10)

    def test_a_plugin_adds_types(self):
        with self.assertRaisesRegex(weft.UsageError, "no atomic type"):
            weft.Model(write("plugged.ma", PLUGGED))
        plugin = BUILD / "examples/atomic_plugin.so"
        result = weft.Model(write("plugged.ma", PLUGGED), plugins=[plugin]).run(5000)
        self.assertEqual(result.stats["options"]["guard"], "on")
        self.assertEqual(result.digest,
                         statistics(write("plugged.ma", PLUGGED), "--plugin", plugin, "--until", 5000)["digest"])

    def test_a_program_needs_permission(self):
        path = write("echo.ma", "[top]\ncomponents : echo@Program\nin : in\nout : out\nlink : in a@echo  b@echo out\n"
                                "[echo]\ncommand : cat\nin : a\nout : b\nsend : {a}\nread : {b}\n")
        with self.assertRaisesRegex(weft.UsageError, "allow-programs"):
            weft.Model(path)
        with weft.Model(path, allow_programs=True) as model:
            model.inject(5, "in", 2.5)
            self.assertEqual(model.run().outputs[-1], (5, "out", 2.5))

    def test_models_may_be_dropped_at_different_moments(self):
        kept = []
        for turn in range(4):
            model = weft.Model(LIFE)
            model.advance(100)
            kept = [model] if turn % 2 == weft.process() else []
            del model
            gc.collect()
        self.assertEqual(weft.Model(LIFE).run(100).digest, statistics(LIFE, "--until", 100)["digest"], kept)

    def test_a_picture_has_the_commands_colours(self):
        palette, drawn = SHIP.with_suffix(".pal"), Path(f"{weft.process()}.png")
        model = weft.Model(SHIP)
        model.advance(1500)
        self.assertEqual(struct.unpack(">II", model._repr_png_()[16:24]), (72 * 7, 26 * 7))
        deck, pixels = model.grid(), model.picture(palette=palette).pixels
        for low, high, *colour in re.findall(r"(?m)^\[(.*);(.*)\] (\d+) (\d+) (\d+)", palette.read_text()):
            self.assertLessEqual({tuple(p) for p in pixels[(deck >= float(low)) & (deck < float(high))]},
                                 {tuple(map(int, colour))})
        saved = write("saved.pal", "VALIDSAVEDFILE\n1,2,3\n4,5,6\n-0.5,0.5\n0.5,1.5\n")
        self.assertEqual(weft.Model(LIFE, initial=1).picture(palette=saved).pixels[0, 0].tolist(), [4, 5, 6])
        weft.Picture([[0, np.nan, 4]]).save(drawn, scale=1)
        rows = zlib.decompress(drawn.read_bytes().partition(b"IDAT")[2])
        self.assertEqual(rows.hex(), "00" "f2f2ee" "9a9a9a" "0072b2")
        self.assertEqual(weft.Picture(np.arange(20)).pixels[0, ::19].tobytes().hex(), "440154" "fde725")


class Sweeps(unittest.TestCase):
    def test_the_rows_are_the_commands(self):
        runs = weft.sweep(SHIP, seeds=[4, 9, 2], define={"EXITS": range(1, 3), "CROWD": 0.2}, until=800,
                          measure=lambda model: model.grid())
        command("sweep", SHIP, "--seeds", "4,9,2", "--define", "EXITS=1,2", "--define", "CROWD=0.2", "--until", 800,
                "--measure", "cells:4", "--output", f"{weft.process()}.csv")
        rows = [line.split(",") for line in Path(f"{weft.process()}.csv").read_text().splitlines()[1:]]
        self.assertEqual([(run.define["EXITS"], run.seed, run.digest, (run.value == 4).sum()) for run in runs],
                         [(int(row[1]), int(row[3]), row[5], int(row[7])) for row in rows])

    def test_a_failed_run_is_recorded(self):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            bad, good = weft.sweep(SHIP, define={"EXITS": ["* *", 1]}, until=0)
        self.assertEqual((bad.digest, good.error, len(caught)), (None, None, int(weft.process() == 0)))
        self.assertIn("ship.ma", bad.error)
        with self.assertRaisesRegex(weft.UsageError, "absent.ma"):
            weft.sweep("absent.ma", seeds=3)


class Atomics(unittest.TestCase):
    def test_one_result_beside_a_space_that_rolls_back(self):
        path = write("shop.ma", SHOP)
        plain = weft.Model(path, atomics=[Till], shared=False)
        expected, till = plain.run(3000), plain.atomics["till"]
        self.assertEqual((till.service, till.label, till.lanes), (150, "Front", 1))
        self.assertEqual(till.times, [output.time for output in expected.outputs if output.port == "sold"])
        self.assertGreater(len(till.times), 10)
        hostile = weft.Model(path, atomics=[Till], shared=False, virtual_ranks=4, tile=4, throttle="none")
        self.assertEqual(hostile.run(3000).digest, expected.digest)
        self.assertGreater(hostile.stats["rollbacks"], 0)
        self.assertEqual(hostile.atomics["till"].times, till.times)

        first = weft.Model(path, atomics=[Till])
        first.advance(1400)
        first.checkpoint("shop.checkpoint")
        second = weft.Model(path, atomics=[Till], resume="shop.checkpoint")
        self.assertEqual(second.run(3000).digest, expected.digest)
        self.assertEqual(first.outputs + second.outputs, expected.outputs)
        self.assertEqual(second.atomics["till"].times, [] if weft.process() else till.times)

    def test_a_checkpoint_has_every_kind_of_attribute(self):
        first = weft.Model(lamps())
        first.advance(25)
        first.checkpoint("lamps.checkpoint")
        second = weft.Model(lamps(), resume="lamps.checkpoint")
        self.assertEqual(second.run(50).outputs, first.run(50).outputs[2:])
        self.assertEqual(second.outputs[-1].value[:2], (4, 0))

    def test_spent_atomics_are_pointed_out(self):
        coupled = lamps()
        weft.Model(coupled).run(10)
        with self.assertWarnsRegex(weft.ModelWarning, "a has run in another model"):
            weft.Model(coupled).run(10)
        with self.assertRaisesRegex(weft.UsageError, "a function that makes"):
            weft.sweep(coupled, seeds=2, until=10)

    def test_an_atomic_can_stop_the_run(self):
        class Closing(Till):
            def internal(self):
                super().internal()
                self.stop()

        model = weft.Model(write("closing.ma", SHOP.replace("@Till", "@Closing")), atomics=[Closing])
        self.assertEqual((model.advance(100), model.stopped), (100, False))
        end = model.advance()
        self.assertEqual((model.stopped, model.advance(end + 1000)), (True, end))
        self.assertEqual([output.time for output in model.outputs if output.port == "sold"], [150])

    def test_nested_models_and_confluence(self):
        inner = weft.Coupled({"till": Till(10)}, [("a", "till.Job"), ("till.Done", "b")], inputs="a", outputs="b")
        model = weft.Model(weft.Coupled({"in": inner}, [("X", "in.a"), ("in.b", "Y")], inputs="X", outputs="Y"))
        model.inject(0, "X", np.array([1, 2]))
        model.inject(10, "X", 3)
        self.assertEqual(model.run().outputs, [(10, "Y", (1, 2)), (20, "Y", 3)])
        self.assertEqual(list(model.atomics), ["in.till"])

    def test_an_exception_fails_the_run_and_is_its_cause(self):
        class Broken(Till):
            def internal(self):
                raise KeyError("100%s")

        model = alone(Broken(5))
        model.inject(1, "in", 1)
        with self.assertRaisesRegex(weft.ModelError, "till@Broken.*KeyError: '100%s'") as caught:
            model.advance()
        self.assertIsInstance(caught.exception.__cause__, type(None) if weft.process() else KeyError)

    def test_mistakes_are_named(self):
        till = Till(1)
        for mistake, message in (
                (lambda: weft.Model(write("a.ma", SHOP.replace("service", "serves")), atomics=[Till]), "service"),
                (lambda: weft.Model(LIFE, atomics=[till]), "subclasses"),
                (lambda: weft.Model(weft.Coupled({"a": till, "b": till})), "same object"),
                (lambda: weft.Model(weft.Coupled({"a": till}, [("a.Done", "b.Job")])), "b.Job"),
                (lambda: weft.Model(weft.Coupled({"a": till}, [("a.Done", "a.Work")])), "Work"),
                (till.random, "only while"),
                (lambda: alone(Till(lambda: 1)).checkpoint("never"), "cannot go into a checkpoint")):
            with self.subTest(message), self.assertRaisesRegex(weft.UsageError, message):
                mistake()


class Manual(unittest.TestCase):
    def test_the_examples_print_what_it_says(self):
        page = (ROOT / "docs/python.md").read_text().replace('"apps/', f'"{ROOT}/apps/')
        examples = "\n".join(re.findall(r"(?ms)^```pycon\n(.*?)^```", page))
        outcome = doctest.DocTestRunner().run(doctest.DocTestParser().get_doctest(examples, {}, "python.md", None, 0))
        self.assertEqual(outcome.failed, 0)
        self.assertGreater(outcome.attempted, 20)


if __name__ == "__main__":
    unittest.main(failfast=weft.processes() > 1)
