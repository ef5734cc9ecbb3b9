"""A model and a seed give one result, whatever the protocol, ranks or partition."""
import csv
import random
from collections import Counter
from itertools import groupby

from harness import BUILD, EXAMPLES, MODELS, ROOT, SANITIZED, Case

PHOLD = "phold --objects 64 --population 4 --remote 1 --lookahead 0.001 --until 150"
WORKLOADS = {
    "phold": [PHOLD],
    "devstone": ["devstone --type HOmod --width 7 --depth 7"],
    "life": ["run", MODELS / "life.ma", "--until 4000 --tile 8"],
    "fire": ["run", MODELS / "fire.ma", "--tile 8"],
    "ship": ["run", MODELS / "ship.ma", "--until 10000 --tile 6"],
    "synapsin": ["run", MODELS / "synapsin.ma", "--until 5000 --tile 4"],
    "grid": ["run", MODELS / "grid.ma", "--define VARIABLE=1 --tile 4"],
    "works": ["run", ROOT / "test/stored/works.ma", "--until 20000 --tile 2"],
}
CHOICES = {
    "sync": "optimistic optimistic optimistic conservative", "use-lookahead": "on off",
    "gvt": "pgvt mattern", "state-saving": "auto copy periodic adaptive incremental", "save-period": "2 5",
    "cancel": "aggressive lazy dynamic", "anti-messages": "one each",
    "throttle": "none lrfm grfm window adaptive", "window": "1 200", "aggregation": "fixed adaptive",
    "polling": "fixed adaptive", "partition": "blocks round-robin",
}


class OneResult(Case):
    def rolled_back(self, *words, ranks):
        """Real ranks roll back as their timing has it, so this tries again until they have."""
        runs = [self.stats(*words, ranks=ranks)]
        while not runs[-1]["rollbacks"] and len(runs) < 5:
            runs.append(self.stats(*words, ranks=ranks))
        self.assertGreater(runs[-1]["rollbacks"], 0)
        return runs

    def test_on_mpi_and_virtual_ranks(self):
        for name in ("phold", "life", "fire", "ship"):
            with self.subTest(name):
                expected = self.stats(*WORKLOADS[name])
                self.assertEqual(expected["rollbacks"], 0)
                eager = [*WORKLOADS[name], "--throttle none --partition round-robin"]
                runs = (self.rolled_back(*eager, ranks=2) + self.rolled_back(*eager, ranks=4)
                        + self.rolled_back(*eager, "--virtual-ranks 16", ranks=1))
                for run in runs:
                    self.assertEqual(run["digest"], expected["digest"])
                    self.assertEqual(run["events_committed"], expected["events_committed"])
                    self.assertEqual(run["rollbacks"], sum(rank["rollbacks"] for rank in run["ranks"]))

    def test_under_drawn_options(self):
        dice = random.Random(1)
        rollbacks = Counter()
        for name, words in WORKLOADS.items():
            expected = self.stats(*words)["digest"]
            for ranks in (1, 1, 2) if SANITIZED else (1, 1, 1, 1, 1, 1, 2, 3):
                options = [f"--{option} {dice.choice(values.split())}" for option, values in CHOICES.items()]
                if ranks == 1:
                    options.append(f"--virtual-ranks {dice.randint(2, 9)} --virtual-audit "
                                   f"--virtual-seed {dice.randrange(99)}")
                with self.subTest(name, ranks=ranks, options=" ".join(options)):
                    run = self.stats(*words, *options, ranks=ranks)
                    self.assertEqual(run["digest"], expected)
                    rollbacks[name] += run["rollbacks"]
                    rollbacks["mpi"] += run["rollbacks"] * (ranks > 1)
        for name in (*WORKLOADS, "mpi"):
            self.assertGreater(rollbacks[name], 0, name)

    def test_logs_are_the_same_bytes_at_any_tiling(self):
        words = ["run", ROOT / "test/stored/works.ma", "--until 5000 --log log --out out --csv csv"]
        self.weft(*words)
        expected = [self.read(name) for name in ("log", "out", "csv")]
        for options, ranks in (("--tile 1 --virtual-ranks 7", 1), ("--tile 3 --partition stripes", 3)):
            self.assertGreater(self.stats(*words, options, ranks=ranks)["rollbacks"] + ranks - 1, 0)
            self.assertEqual([self.read(name) for name in ("log", "out", "csv")], expected)

    def test_a_fire_is_dealt_in_stripes_and_life_in_rows(self):
        for kind, ranks in (("fire", "0011" * 2), ("life", "0000" + "1111")):
            self.weft("run", self.generate(kind, "--rows=80 --columns=40"),
                      "--until 0 --tile 20 --virtual-ranks 2 --partition-report ranks")
            self.assertEqual("".join(line[0] for line in self.read("ranks").splitlines()), ranks)

    def test_the_seed_changes_the_result(self):
        for words in (WORKLOADS["phold"], WORKLOADS["ship"]):
            self.assertNotEqual(self.stats(*words)["digest"], self.stats(*words, "--seed 2")["digest"])

    def test_generated_kernel_models_on_mpi(self):
        for ranks in (2, 3):
            report = self.call(BUILD / "test/stress", "1 60 checkpoint", ranks=ranks).stdout
            self.assertRegex(report, r"60 seeds, 0 wrong; [1-9]\d* rollbacks")

    def test_a_thousand_virtual_ranks(self):
        words = "phold --objects 2048 --population 2 --until 4"
        run = self.stats(words, "--virtual-ranks 1024")
        self.assertEqual((run["digest"], len(run["ranks"])), (self.stats(words)["digest"], 1024))
        self.assertGreater(run["rollbacks"], 0)
        self.assertGreater(run["modelled_seconds"], 0)

    def test_every_throttle_rolls_back_less_than_none(self):
        free = self.stats(PHOLD, "--virtual-ranks 8 --throttle none")
        for throttle in ("lrfm", "grfm", "window", "adaptive", EXAMPLES / "throttle_plugin.so"):
            with self.subTest(throttle):
                run = self.stats(PHOLD, "--virtual-ranks 8 --throttle", throttle)
                self.assertEqual(run["digest"], free["digest"])
                self.assertLess(run["events_rolled_back"], free["events_rolled_back"])

    def test_devstone_counts(self):
        for w, d, ranks, options in ((5, 4, 1, ""), (1, 3, 1, ""), (4, 1, 1, ""), (6, 5, 2, "--work 10"),
                                     (3, 7, 1, "--virtual-ranks 5")):
            triangle = w * (w - 1) // 2
            counts = {"LI": (w - 1) * (d - 1) + 1, "HI": triangle * (d - 1) + 1, "HO": triangle * (d - 1) + 1,
                      "HOmod": 1 + sum((1 + k * (w - 1)) * triangle + (w - 1) * (w + k * (w - 1))
                                       for k in range(d - 1))}
            for shape, count in counts.items():
                with self.subTest(shape, width=w, depth=d):
                    run = self.stats(f"devstone --type {shape} --width {w} --depth {d}", options, ranks=ranks)
                    self.assertEqual((run["internal_transitions"], run["external_transitions"]), (count, count))


class ExampleModels(Case):
    def history(self, *words):
        """The space after each time at which it changed."""
        self.weft("run", *words, "--csv changes.csv")
        cells = {}
        rows = [row for row in csv.DictReader(self.read("changes.csv").splitlines()) if row["port"] == "out"]
        for _, changes in groupby(rows, lambda row: row["time_ms"]):
            cells.update({(int(row["x0"]), int(row["x1"])): float(row["value"]) for row in changes})
            yield dict(cells)

    def test_life_is_b3_s23(self):
        frames = list(self.history(self.generate("life", "--rows 12"), "--until 1000"))
        self.assertEqual(len(frames), 11)
        for before, after in zip(frames, frames[1:]):
            for (row, column), alive in before.items():
                around = sum(before[(row + r) % 12, (column + c) % 12] for r in (-1, 0, 1) for c in (-1, 0, 1))
                self.assertEqual(after[row, column], around - alive == 3 or (alive and around == 3))

    def test_fire_burns_everything_and_runs_fastest_downwind(self):
        *_, burnt = self.history(self.generate("fire", "--rows 30"))
        self.assertGreater(min(burnt.values()), 0)
        self.assertAlmostEqual(burnt[19 - 5, 10 + 5], 1 + 5 * 21.552615 / 17.967136)
        self.assertGreater(burnt[19 + 5, 10 - 5], 10 * burnt[19 - 5, 10 + 5])

    def test_people_step_by_priority_until_the_ship_is_empty(self):
        steps = {4: (1, 0), 10: (0, -1), 8: (-1, 0), 6: (0, 1)}
        for seed in (1, 2, 3):
            frames = list(self.history(self.generate("ship", "--rows 14"), f"--seed {seed} --tile 5"))
            people = [{place: value for place, value in frame.items() if value in steps} for frame in frames]
            self.assertGreater(len(people[0]), 100)
            self.assertEqual(people[-1], {})
            for frame, before, after in zip(frames, people, people[1:]):
                expected = set()
                for row, column in sorted(before, key=lambda place: list(steps).index(before[place])):
                    down, right = steps[before[row, column]]
                    goal = (row + down, column + right)
                    if frame[goal] != 2:
                        expected.add((row, column) if goal in before or goal in expected else goal)
                self.assertEqual(set(after), expected)

    def test_synapsins_and_vesicles_are_conserved_and_most_bind(self):
        frames = [Counter(frame.values()) for frame in self.history(MODELS / "synapsin.ma", "--until 10000")]
        self.assertEqual(len(frames), 101)
        for counts in frames:
            self.assertEqual((counts[1], 26 * 22 - counts[0] - counts[1]), (100, 100))
        self.assertEqual(frames[0][2], 0)
        self.assertGreater(frames[-1][2], 60)

    def test_the_grid_fills_as_a_diamond_whatever_the_cost(self):
        frames = list(self.history(self.generate("grid", "--rows 9 --cost 20")))
        self.assertEqual([sum(frame.values()) for frame in frames], [1, 5, 13, 25, 41, 57, 69, 77, 81])

    def test_the_shipped_models_are_the_generators(self):
        for shipped in MODELS.glob("*.ma"):
            self.assertEqual(self.generate(shipped.stem).read_text(), shipped.read_text())
