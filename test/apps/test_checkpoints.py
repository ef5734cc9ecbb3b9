"""A resumed run equals the unbroken one, on any number of ranks."""
import json
import os
import signal
from contextlib import suppress

from harness import MODELS, ROOT, Case

STORED = ROOT / "test/stored"
WORKS = ["run", STORED / "works.ma", "--events", STORED / "works.ev"]
PHOLD = ["phold --objects 32 --population 4 --remote 0.9 --lookahead 0.01"]
FILES = "--log log --out out --csv csv"


class Checkpoints(Case):
    def files(self):
        return [self.read(name) for name in ("log", "out", "csv")]

    def test_a_kernel_model_resumes_on_other_ranks(self):
        expected = self.stats(*PHOLD, "--until 300")["digest"]
        runs = [self.stats(*PHOLD, "--until 100 --checkpoint saved", ranks=3),
                self.stats(*PHOLD, "--until 200 --resume saved --checkpoint saved --virtual-ranks 5"),
                self.stats(*PHOLD, "--until 300 --resume saved", ranks=2)]
        self.assertEqual(runs[-1]["digest"], expected)
        self.assertTrue(all(run["rollbacks"] for run in runs))

    def test_atomics_and_cells_resume_with_their_files(self):
        for model, middle, end in ((WORKS, 1234, 6000), ([*WORKS, "-q1 -y0.2"], 700, 3000),
                                   (["run", MODELS / "fire.ma"], 3000000, 9000000),
                                   (["run", MODELS / "life.ma"], 450, 1000), (["run", MODELS / "ship.ma"], 0, 900)):
            with self.subTest(model):
                expected = self.stats(*model, FILES, f"--until {end}")["digest"], self.files()
                self.weft(*model, FILES, f"--until {middle} --checkpoint saved", ranks=2)
                resumed = self.stats(*model, FILES, f"--until {end} --resume saved", ranks=3)
                self.assertEqual((resumed["digest"], self.files()), expected)

    def test_outputs_that_native_code_left_pending_resume_on_every_path(self):
        model = ["run", self.generate("heat", "--rows 200")]
        expected = self.stats(*model, "--until 900")["digest"]
        self.weft(*model, "--until 450 --checkpoint saved")
        for vectors in ("native", "avx2", "interpreted", "portable"):
            self.assertEqual(self.stats(*model, "--until 900 --resume saved --vectors", vectors)["digest"], expected)

    def test_a_new_log_gets_the_remainder(self):
        self.weft(*WORKS, "--until 3000 --log whole")
        self.weft(*WORKS, "--until 1000 --log first --checkpoint saved --tile 2")
        self.weft(*WORKS, "--until 3000 --log second --resume saved --virtual-ranks 4")
        self.assertEqual(self.read("first") + self.read("second"), self.read("whole"))

    def test_devstone_keeps_its_counts(self):
        words = "devstone --type HO --width 5 --depth 5"
        whole = self.stats(words, "--checkpoint saved")
        resumed = self.stats(words, "--resume saved", ranks=2)
        for key in ("digest", "internal_transitions", "external_transitions"):
            self.assertEqual(resumed[key], whole[key])

    def test_a_kill_at_any_moment_leaves_a_checkpoint_that_goes_on(self):
        for attempt, ranks in enumerate((1, 2, 1, 1)):
            resume = "--resume saved" if attempt else ""
            process = self.start(*WORKS, FILES, "--checkpoint saved --checkpoint-every 0.002", resume, ranks=ranks)
            seen = set()
            saved = self.folder / "saved"
            self.wait_until(lambda: saved.exists() and (seen.add(saved.stat().st_mtime_ns) or len(seen) > 3))
            for rank in self.rank_ids(process, ranks):
                with suppress(ProcessLookupError):  # the launcher ends the others when the first dies
                    os.kill(rank, signal.SIGKILL)
            self.assertNotEqual(self.finish(process, None).returncode, 0)
        end = int(self.read("csv").splitlines()[-2].split(",")[0]) + 5000
        resumed = self.stats(*WORKS, FILES, f"--until {end} --resume saved")["digest"], self.files()
        self.assertEqual(resumed, (self.stats(*WORKS, FILES, f"--until {end}")["digest"], self.files()))

    def test_a_checkpoint_that_does_not_belong_is_refused_by_name(self):
        self.weft(*WORKS, "--until 1000 --checkpoint saved --log log")
        whole, log = (self.folder / "saved").read_bytes(), self.read("log")
        self.write("short", whole[:len(whole) // 2])
        self.write("flipped", whole[:500] + bytes([whole[500] ^ 1]) + whole[501:])
        self.write("later", whole[:8] + b"\x63" + whole[9:])
        self.write("empty", "")
        for name, saying in (("short", "truncated"), ("flipped", "corrupt"), ("later", "version 99"),
                             ("empty", "it is empty"), ("missing", "No such file")):
            with self.subTest(name):
                self.assertIn(name, self.refused(*WORKS, "-t2000 --log log --resume", name, saying=saying, ranks=2))
        self.write("changed.ma", (STORED / "works.ma").read_text().replace("150 +", "151 +"))
        for other in (["run changed.ma --events", STORED / "works.ev"], ["run", MODELS / "life.ma"], PHOLD):
            self.assertIn("saved", self.refused(*other, "--until 2000 --resume saved", saying="different model"))
        self.refused(*WORKS, "-t2000 --resume saved --seed 2", saying="seed")
        self.refused(*WORKS, "-t500 --resume saved --log log", saying="after --until")
        self.assertEqual(self.read("log"), log)

    def test_stored_checkpoints_of_every_version_go_on_opening(self):
        digests = json.loads((STORED / "digests.json").read_text())
        for name, words in (("phold", [*PHOLD, "--until 20"]), ("works", [*WORKS, "--until 6000"]),
                            ("busy", ["run", STORED / "busy.ma", "--until 2000 --vectors portable"]),
                            ("mixed", ["run", STORED / "mixed.ma", "--until 2000"]),
                            ("mixed", ["run", STORED / "mixed.ma", "--until 2000 --vectors portable"])):
            stored = sorted(STORED.glob(f"{name}-v*.checkpoint"))
            self.assertTrue(stored)
            for path in stored:
                self.assertEqual(self.stats(*words, "--resume", path, ranks=2)["digest"], digests[name])
            self.assertEqual(self.stats(*words)["digest"], digests[name])
