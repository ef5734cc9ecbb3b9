"""Time whole runs from Python beside the command's, and grid() of a million cells."""
import sys
import tempfile
import timeit
from pathlib import Path
from statistics import median

import weft
from runs import generate, on_ranks, print_heading, print_row, seconds

SCRIPT = "import sys, weft; weft.Model(sys.argv[1]).run(float(sys.argv[2]))"


def main(command: Path, repeats: int) -> None:
    print_heading("Side 1,024", "Ranks", "Command", "Python")
    with tempfile.TemporaryDirectory(prefix="weft-bench-") as name:
        folder = Path(name)
        for kind, until in ("life", 200_000), ("heat", 100_000), ("fire", 10**9):
            path = generate(kind, 1024, folder)
            for ranks in 1, 2:
                turns = [(seconds(on_ranks(ranks, command, f"run {path} --until {until}"), folder),
                          seconds(on_ranks(ranks, Path(sys.executable), f"-c '{SCRIPT}' {path} {until}"), folder))
                         for _ in range(repeats)]
                print_row(kind, ranks, f"{median(plain for plain, _ in turns):.2f} s",
                          f"{median(python / plain for plain, python in turns):.2f} ×")
        model = weft.Model(folder / generate("life", 1024, folder))
        model.advance(1000)
        print(f"\ngrid() takes {1000 * median(timeit.repeat(model.grid, number=1, repeat=21)):.1f} ms.")


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]))
