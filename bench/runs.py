"""What the benchmarks share: starting runs, and making models."""
import contextlib
import json
import os
import shlex
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any, Iterator

MODELS = Path(__file__).resolve().parents[1] / "apps/models"
TIMEOUT = 600
Command = list[str]


class RunFailed(SystemExit):
    """Ends the benchmark with its message, unless it is caught."""

    def __init__(self, command: Command, output: str) -> None:
        super().__init__(f"{shlex.join(command)} failed:\n{output}")
        self.command = command


def on_ranks(ranks: int, program: Path, words: str) -> Command:
    launcher = [os.environ.get("MPIEXEC", "mpiexec"), "-n", str(ranks)] if ranks > 1 else []
    return [*launcher, str(program.resolve()), *shlex.split(words)]


def side_by_side(command: Command) -> Command:
    """Two independent copies at once, which show how much of a second core the machine is giving."""
    return ["sh", "-c", '"$@" & "$@" && wait $!', "sh", *command]


@contextlib.contextmanager
def busy_process() -> Iterator[None]:
    """An unrelated program that never waits."""
    with subprocess.Popen(["sh", "-c", "while :; do :; done"]) as rival:
        try:
            yield
        finally:
            rival.kill()


def seconds(command: Command, folder: Path) -> float:
    """The wall time of the whole process, which must succeed."""
    began = time.perf_counter()
    run = subprocess.run(command, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, errors="replace",
                         env={**os.environ, "MPIEXEC_TIMEOUT": str(TIMEOUT)}, timeout=TIMEOUT + 10)
    if run.returncode:
        raise RunFailed(command, run.stdout[-500:] + run.stderr[-2000:])
    return time.perf_counter() - began


def statistics_of(command: Command, folder: Path) -> dict[str, Any]:
    with tempfile.NamedTemporaryFile() as file:
        seconds([*command, "--stats", file.name], folder)
        return dict(json.load(file))


def generate(kind: str, side: int, folder: Path) -> str:
    """Makes a model once, and returns its path from `folder`."""
    model = f"{kind}-{side}/{kind}.ma"
    if not (folder / model).exists():
        seconds([sys.executable, str(MODELS / "generate.py"), kind, f"{kind}-{side}", f"--rows={side}"], folder)
    return model


def print_row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def print_heading(*cells: str) -> None:
    print()
    print_row(*cells)
    print_row(*["---"] * len(cells))
