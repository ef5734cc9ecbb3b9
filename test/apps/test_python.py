"""The Python package: the cases in test/python, and what needs a process of its own."""
import os
import signal
from pathlib import Path

from harness import BUILD, MODELS, ROOT, needs_plain_build
from with_python import PythonCase, interpreter

ENDLESS = """import sys, weft
class Herald(weft.Atomic):
    wait = 300
    def time_advance(self): return self.wait
    def internal(self): self.wait = float("inf"); print("running", flush=True)
model = weft.Model(sys.argv[1], atomics=[Herald])
try:
    model.advance()
except KeyboardInterrupt:
    goal = model.time // 100 * 100 + 500
    assert model.advance(goal) == goal
    digest = model.finish().digest
    if weft.process() == 0:
        print(digest == weft.Model(sys.argv[1], atomics=[Herald], shared=False).run(goal).digest)
"""
FIRE = "import sys, weft; print(weft.Model(sys.argv[1]).run().digest, weft.__file__)"


class Python(PythonCase):
    def test_the_cases_pass_alone(self):
        self.assertRegex(self.python(ROOT / "test/python/cases.py").stderr, r"Ran \d\d tests")

    def test_the_cases_pass_on_two_ranks(self):
        self.assertEqual(self.python(ROOT / "test/python/cases.py", ranks=2).stderr.count("OK"), 2)

    def test_ctrl_c_stops_at_a_time_from_which_the_run_can_go_on(self):
        model = self.write("m.ma", (MODELS / "life.ma").read_text().replace("components :", "components : h@Herald"))
        for ranks in 1, 2:
            process = self.start_python(self.write("endless.py", ENDLESS), model, ranks=ranks)
            self.assertEqual(process.stdout.readline(), "running\n")
            os.kill(self.rank_ids(process, ranks)[-1], signal.SIGINT)
            self.assertEqual(self.finish(process).stdout, "running\nTrue\n")

    def test_a_failure_on_one_process_ends_the_job(self):
        script = self.write("fail.py", "import sys, weft\nwith weft.Model(sys.argv[1]) as model:\n"
                                       "    assert weft.process() == 0, 'only here'\n    model.advance()\n")
        outcome = self.python(script, MODELS / "life.ma", ranks=2, status=None)
        self.assertNotEqual(outcome.returncode, 0)
        self.assertIn("only here", outcome.stderr)

    @needs_plain_build
    def test_pip_and_make_install_it_with_no_network(self):
        outside = {name: value for name, value in os.environ.items() if not name.startswith(("MAKE", "MFLAGS", "PIP"))}
        self.call(interpreter(), "-m venv --system-site-packages --without-pip venv")
        python = self.folder / "venv/bin/python"
        digest, script = self.stats("run", MODELS / "fire.ma")["digest"], self.write("fire.py", FIRE)
        make = ("make", "-C", ROOT, Path(f"BUILD={os.path.relpath(BUILD, ROOT)}"), Path(f"PYTHON={python}"),
                Path(f"PREFIX={self.folder}/venv"))
        pip = (python, "-m pip --isolated")
        for install, uninstall in (((*pip, "install --no-index --no-compile", ROOT), (*pip, "uninstall --yes weft")),
                                   ((*make, "install-python"), (*make, "uninstall-python"))):
            self.call(*install, env={**outside, "WEFT_BUILD": str(BUILD)})
            self.assertRegex(self.call(python, script, MODELS / "fire.ma").stdout, f"^{digest} .*/venv/lib/")
            self.call(*uninstall, env=outside)
            self.assertEqual(list(self.folder.glob("venv/lib/*/*/weft*")), [])
