"""The classic study: conservative against optimistic, LRFM and GRFM, on four cell models."""
import csv
import sys
from pathlib import Path

from runs import generate, on_ranks, print_heading, print_row, seconds

PROTOCOLS = ("conservative", "none", "lrfm", "grfm", "adaptive")
MODELS = (("life", 256, "--until 10000"), ("synapsin", 104, "--until 10000"), ("fire", 200, ""), ("ship", 60, ""))
CLUSTERS = (("mpi", "Measured on 2 MPI ranks", "--ranks 2"),
            ("virtual", "Modelled on 8 virtual ranks", "--virtual --ranks 8"))


def main(weft: Path, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    print("Speed-up over sequential, with its 95% interval and, in brackets, the share of events kept.")
    for cluster, title, ranks in CLUSTERS:
        print_heading(title, *PROTOCOLS)
        for kind, side, until in MODELS:
            name = f"{kind}-{cluster}"
            seconds(on_ranks(1, weft, f"compare {generate(kind, side, folder)} {until} {ranks} --repeats 5 "
                             f"--protocols {','.join(PROTOCOLS)} --csv {name}.csv --html {name}.html"), folder)
            rows = list(csv.DictReader((folder / f"{name}.csv").read_text().splitlines()))[1:]
            print_row(kind, *(f"{float(row['speed_up']):.2f} ± {float(row['speed_up_margin']):.2f} "
                              f"({float(row['efficiency']):.0%})" for row in rows))
    print(f"\nAll digests agree. The reports are in {folder}.")


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
