"""Runs scripts that import the built package, in an interpreter that has NumPy."""
import functools
import os
import subprocess
import sys

from harness import BUILD, SANITIZED, Case


@functools.cache
def interpreter():
    """Debian's has NumPy after `make test`, but need not be the one that runs the tests."""
    has_numpy = subprocess.run([sys.executable, "-c", "import numpy"], stderr=subprocess.DEVNULL).returncode == 0
    return sys.executable if has_numpy else "/usr/bin/python3"


@functools.cache
def environment():
    variables = {**os.environ, "PYTHONPATH": str(BUILD / "python"), "WEFT_BUILD": str(BUILD),
                 "PYTHONDONTWRITEBYTECODE": "1", "OPENBLAS_NUM_THREADS": "1"}
    if SANITIZED:  # the interpreter is not built with the sanitizer, and does not free all that it allocates
        runtime = subprocess.check_output(["gcc", "-print-file-name=libasan.so"], text=True).strip()
        variables.update(LD_PRELOAD=runtime, ASAN_OPTIONS="detect_leaks=0")
    return variables


class PythonCase(Case):
    def start_python(self, *words, **options):
        return self.start(*words, program=interpreter(), env=environment(), **options)

    def python(self, *words, status=0, **options):
        return self.finish(self.start_python(*words, **options), status)
