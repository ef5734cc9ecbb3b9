"""Time the ARGESIM CP2 cases beside bare loops, on one and two ranks, and model their times on more."""
import math
import shlex
import sys
import tempfile
from pathlib import Path
from statistics import median

from runs import Command, on_ranks, print_heading, print_row, seconds, statistics_of

CASES = Path(__file__).resolve().parents[1] / "apps/argesim"
MORE_RANKS = (4, 8, 16, 64)
SAMPLES = 1000


def medians(commands: list[Command], repeats: int, folder: Path) -> list[float]:
    turns = [[seconds(command, folder) for command in commands] for _ in range(repeats)]
    return [median(times) for times in zip(*turns)]


def modelled_cells(weft: Path, words: str, folder: Path) -> list[float]:
    """The virtual cluster's times, with an event's cost set so that one virtual rank takes what a real one does."""
    real = statistics_of(on_ranks(1, weft, words), folder)["run_seconds"]
    cost = real / statistics_of(on_ranks(1, weft, f"{words} --virtual-ranks 1"), folder)["modelled_seconds"]
    return [statistics_of(on_ranks(1, weft, f"{words} --virtual-ranks {ranks} --virtual-event-cost {cost:.6f}"),
                          folder)["modelled_seconds"] for ranks in MORE_RANKS]


def main(weft: Path, bare: Path, iterations: int, repeats: int) -> None:
    def case(name: str) -> str:
        return shlex.quote(str(CASES / name))

    def sweep(ranks: int, samples: int) -> Command:
        return on_ranks(ranks, weft, f"sweep {case('spring.ma')} --seeds {samples} --until 2000 --measure port:x "
                                     "--tolerance 0")

    def row(label: str, times: list[float]) -> None:
        print_row(label, *(f"{time:.3g}" for time in times))

    print_heading("Seconds", "Bare C", "1 rank", "2 ranks", *(f"{ranks}, modelled" for ranks in MORE_RANKS))
    with tempfile.TemporaryDirectory(prefix="weft-bench-") as name:
        folder = Path(name)
        *times, start_alone, start_with_mpi = medians(
            [on_ranks(1, bare, f"spring {SAMPLES}"), sweep(1, SAMPLES), sweep(2, SAMPLES), sweep(1, 1), sweep(2, 1)],
            repeats, folder)
        a_run = (times[1] - start_alone) / SAMPLES
        row("Monte Carlo", times + [start_with_mpi + a_run * math.ceil(SAMPLES / ranks) for ranks in MORE_RANKS])
        for label, loop, words in (
                (f"Cavity, {iterations:,} iterations", f"cavity 257 {iterations} 1000",
                 f"run {case('cavity.ma')} --until {iterations} --tolerance 0"),
                ("String", "string 1000", f"run {case('string.ma')} --until 10000 --tolerance 0")):
            commands = [on_ranks(1, bare, loop), on_ranks(1, weft, words), on_ranks(2, weft, words)]
            row(label, medians(commands, repeats, folder) + modelled_cells(weft, words, folder))


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]), int(sys.argv[3]), int(sys.argv[4]))
