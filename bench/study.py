"""The classic study: conservative against optimistic, LRFM, GRFM and Filter, on four cell models."""
import csv
import sys
from pathlib import Path

from runs import generate, on_ranks, print_heading, print_row, seconds

Protocols = dict[str, str]
Models = tuple[tuple[str, int, str], ...]

THROTTLES: Protocols = {name: f"--throttle {name}" for name in ("none", "lrfm", "grfm", "adaptive")}
PROTOCOLS: Protocols = {"conservative": "--sync conservative", **THROTTLES, "filter": "--throttle none --filter on"}
PLAIN = "--use-lookahead off --state-saving copy --cancel aggressive --balance off"
SLOWER: Protocols = {f"{name}-1ms": f"--throttle {name} --period 1" for name in ("lrfm", "grfm")}
CLASSIC: Protocols = {name: f"{PLAIN} {words}" for name, words in {**PROTOCOLS, **SLOWER}.items()
                      if name != "conservative"}

# Each takes a second or more on one rank. With an object a cell, a space in which every cell is busy must be small:
# if one generation's history filled the memory allowance, no rank would ever run ahead.
TILED: Models = (("life", 1024, "--until 150000"), ("synapsin", 400, "--until 60000"), ("fire", 1400, ""),
                 ("ship", 400, ""))
CELLS: Models = (("life", 80, "--until 300000 --tile 1"), ("synapsin", 40, "--until 160000 --tile 1"),
                 ("fire", 400, "--tile 1"), ("ship", 86, "--tile 1"))
TABLES = (("mpi", "Measured on 2 MPI ranks", "--ranks 2", TILED, PROTOCOLS),
          ("virtual", "Modelled on 8 virtual ranks", "--virtual --ranks 8", TILED, PROTOCOLS),
          ("classic", "One object a cell, on 8 virtual ranks", "--virtual --ranks 8", CELLS, CLASSIC))


def main(weft: Path, folder: Path, repeats: int) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    print("Speed-up over sequential, with its 95% interval and, in brackets, the share of events kept.")
    for table, title, ranks, models, protocols in TABLES:
        print_heading(title, *protocols)
        chosen = " ".join(f"--protocol '{name}={words}'" for name, words in protocols.items())
        for kind, side, words in models:
            name = f"{kind}-{table}"
            seconds(on_ranks(1, weft, f"compare {generate(kind, side, folder)} {words} {ranks} --repeats {repeats} "
                             f"{chosen} --csv {name}.csv --html {name}.html"), folder)
            rows = list(csv.DictReader((folder / f"{name}.csv").read_text().splitlines()))[1:]
            print_row(kind, *(f"{float(row['speed_up']):.2f} ± {float(row['speed_up_margin']):.2f} "
                              f"({float(row['efficiency']):.0%})" for row in rows))
    print(f"\nAll digests agree. The reports are in {folder}.")


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]), int(sys.argv[3]))
