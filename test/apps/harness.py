"""Runs the built programs as a user would, each test in a folder of its own."""
import json
import os
import re
import resource
import signal
import subprocess
import tempfile
import time
import unittest
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("WEFT_BUILD", ROOT / "build"))
WEFT = BUILD / "bin/weft"
MODELS = ROOT / "apps/models"
EXAMPLES = BUILD / "examples"
SANITIZED = bool(os.environ.get("WEFT_SANITIZED"))
TIMEOUT = 240 if SANITIZED else 120

# A shell starts a background job with SIGINT ignored, which the programs under test would inherit.
signal.signal(signal.SIGINT, signal.default_int_handler)
os.environ.setdefault("UCX_TLS", "self,sm")
os.environ["MPIEXEC_TIMEOUT"] = str(TIMEOUT)

# A balancer that moves the first object to the other of two ranks at every survey.
RESTLESS = """#include <weft.h>
static bool always(void *state, const weft_balance_view *view) { return true; }
static void swap(void *state, const weft_balance_view *view, const weft_load *objects, size_t count, int *targets)
{
    targets[0] = !objects[0].rank;
}
const weft_balancer weft_balancer_plugin = {WEFT_BALANCER_VERSION, .is_due = always, .plan = swap};
"""

needs_plain_build = unittest.skipIf(SANITIZED, "says nothing about a sanitized build")


def command(words, ranks=1, program=WEFT):
    """A string is split at spaces; any other word is kept whole."""
    launcher = ["mpiexec", "-n", str(ranks)] if ranks > 1 else []
    split = [word.split() if isinstance(word, str) else [str(word)] for word in words]
    return launcher + [str(program)] + [part for parts in split for part in parts]


def cap_address_space():
    """For `preexec_fn`. A sanitized build reserves terabytes, so it runs with no cap."""
    if not SANITIZED:
        resource.setrlimit(resource.RLIMIT_AS, (4 << 30, 4 << 30))


class Case(unittest.TestCase):
    def setUp(self):
        scratch = tempfile.TemporaryDirectory(prefix="weft-test-")
        self.addCleanup(scratch.cleanup)
        self.folder = Path(scratch.name)

    def write(self, name, content):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    def read(self, name):
        return (self.folder / name).read_text()

    def start(self, *words, ranks=1, program=WEFT, **options):
        """Starts a program in a process group of its own, which is killed if it outlives the test."""
        options = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE,
                   "cwd": self.folder, "errors": "replace", "start_new_session": True, **options}
        process = subprocess.Popen(command(words, ranks, program), **options)
        self.addCleanup(self.reap, process)
        return process

    @staticmethod
    def reap(process):
        if process.poll() is None:
            os.killpg(process.pid, signal.SIGKILL)
            process.communicate()

    def finish(self, process, status=0):
        """Waits, and checks the exit status unless that is None."""
        stdout, stderr = process.communicate(timeout=TIMEOUT)
        self.assertNotRegex(stderr or "", r"Sanitizer|runtime error:")
        if status is not None:
            self.assertEqual(process.returncode, status, f"{' '.join(process.args)}\n{stdout}{stderr}")
        return subprocess.CompletedProcess(process.args, process.returncode, stdout, stderr)

    def weft(self, *words, status=0, **options):
        return self.finish(self.start(*words, **options), status)

    def call(self, program, *words, **options):
        return self.weft(*words, program=program, **options)

    def build_host(self, name, source, libraries="-lweft"):
        """Makes the program `name` from C source."""
        self.call("cc", "-w -O1", self.write(f"{name}.c", source), "-o", name, "-I", BUILD / "include",
                  "-L", BUILD / "lib", libraries, "-Xlinker -rpath -Xlinker", BUILD / "lib")

    def build_plugin(self, name, source):
        """Makes `name`.so from C source."""
        self.call("cc", "-w -shared -fPIC", self.write(f"{name}.c", source), f"-o {name}.so -I", BUILD / "include")

    def stats(self, *words, **options):
        self.weft(*words, "--stats stats.json", **options)
        return json.loads(self.read("stats.json"))

    def refused(self, *words, saying, status=2, **options):
        """Checks that the message is given once, and returns all of standard error."""
        stderr = self.weft(*words, status=status, **options).stderr
        self.assertEqual(stderr.count(saying), 1, stderr)
        return stderr

    def generate(self, kind, *words):
        """Writes an example model of another size."""
        self.call("python3", MODELS / "generate.py", kind, self.folder, *words)
        return self.folder / f"{kind}.ma"

    def wait_until(self, condition):
        deadline = time.monotonic() + TIMEOUT
        while not condition():
            self.assertLess(time.monotonic(), deadline, "waited in vain")
            time.sleep(0.01)

    def wait_for_log(self):
        log = self.folder / "log"
        self.wait_until(lambda: log.exists() and log.stat().st_size)

    def wait_for_sweep_state(self, more_lines_than):
        state = self.folder / "sweep.csv.state"
        self.wait_until(lambda: state.exists() and state.read_text().count("\n") > more_lines_than)

    def rank_ids(self, process, ranks):
        """The process ids of a job that start() began, by rank."""
        found, waiting = {}, [process.pid]
        while waiting and ranks > 1:
            pid = waiting.pop()
            waiting += map(int, Path(f"/proc/{pid}/task/{pid}/children").read_text().split())
            rank = re.search(rb"\0PMIX?_RANK=(\d+)", b"\0" + Path(f"/proc/{pid}/environ").read_bytes())
            if rank:
                found[int(rank[1])] = pid
        return [found[rank] for rank in range(ranks)] if ranks > 1 else [process.pid]
