"""Plot modelled speed-up against virtual ranks, and print where a rank's time goes."""
import math
import sys
import tempfile
from pathlib import Path

from runs import generate, on_ranks, print_heading, print_row, statistics_of

RANKS = (1, 4, 16, 64, 256, 1024)
COLOURS = ("#0072b2", "#e69f00", "#009e73", "#d55e00")
LEFT, BOTTOM, WIDTH, HEIGHT = 60, 330, 400, 310


def x_of(ranks: float) -> float:
    return round(LEFT + WIDTH * math.log(ranks, RANKS[-1]), 1)


def y_of(speed_up: float) -> float:
    return round(BOTTOM - HEIGHT * math.log(speed_up, RANKS[-1]), 1)


def plot(curves: dict[str, list[float]]) -> str:
    parts = ['<svg xmlns="http://www.w3.org/2000/svg" width="620" height="380" font-family="sans-serif" '
             'font-size="13"><rect width="620" height="380" fill="white"/>']
    for tick in RANKS:
        parts += [f'<path d="M{LEFT} {y_of(tick)}h{WIDTH}M{x_of(tick)} {BOTTOM}v{-HEIGHT}" stroke="#e4e8eb"/>',
                  f'<text x="{LEFT - 8}" y="{y_of(tick) + 4}" text-anchor="end">{tick}</text>',
                  f'<text x="{x_of(tick)}" y="{BOTTOM + 18}" text-anchor="middle">{tick}</text>']
    parts += [f'<path d="M{LEFT} {BOTTOM}l{WIDTH} {-HEIGHT}" stroke="#5b6670" stroke-dasharray="5 4"/>',
              f'<text x="{LEFT + WIDTH / 2}" y="{BOTTOM + 40}" text-anchor="middle">virtual ranks</text>',
              '<text transform="translate(16 175) rotate(-90)" text-anchor="middle">modelled speed-up</text>']
    for line, ((name, speed_ups), colour) in enumerate(zip(curves.items(), COLOURS)):
        points = " ".join(f"{x_of(ranks)},{y_of(speed_up)}" for ranks, speed_up in zip(RANKS, speed_ups))
        parts += [f'<polyline points="{points}" fill="none" stroke="{colour}" stroke-width="2.5"/>',
                  f'<path d="M{LEFT + WIDTH + 14} {30 + 22 * line}h20" stroke="{colour}" stroke-width="2.5"/>',
                  f'<text x="{LEFT + WIDTH + 40}" y="{34 + 22 * line}">{name}</text>']
    return "\n".join(parts) + "\n</svg>\n"


def print_uneven(weft: Path, folder: Path) -> None:
    slow = "--virtual-slow 3:4"
    cases = (("Life 1,024, one rank 4 times as slow", f"run {generate('life', 1024, folder)} --until 20000", slow),
             ("PHOLD 16,384 × 4, the same", "phold --objects 16384 --population 4 --until 40", slow),
             ("Fire 1,000", f"run {generate('fire', 1000, folder)}", ""),
             ("Ship 256", f"run {generate('ship', 256, folder)}", ""))
    print_heading("On 8 ranks", "Speed-up", "With `--balance off`", "Objects moved", "Events kept")
    for label, words, cluster in cases:
        alone, moved, fixed = (statistics_of(on_ranks(1, weft, f"{words} --virtual-ranks {more}"), folder)
                               for more in ("1", f"8 {cluster}", f"8 {cluster} --balance off"))
        print_row(label, *(f"{alone['modelled_seconds'] / run['modelled_seconds']:.1f}" for run in (moved, fixed)),
                  moved["migrations"], f"{moved['efficiency']:.0%}")


def main(weft: Path, picture: Path) -> None:
    curves: dict[str, list[float]] = {}
    print_heading("On 1,024 ranks", "Speed-up", "Events kept", "In events", "Communicating", "Suspended or idle")
    with tempfile.TemporaryDirectory(prefix="weft-bench-") as name:
        folder = Path(name)
        workloads = {"PHOLD wide": "phold --objects 262144 --population 1 --until 10",
                     "PHOLD dense": "phold --objects 1024 --population 16 --until 50",
                     "PHOLD tight": "phold --objects 1024 --population 1 --remote 1 --lookahead 0.001 --until 100",
                     "Life": f"run {generate('life', 2048, folder)} --until 3000 --tile 64"}
        for label, words in workloads.items():
            runs = [statistics_of(on_ranks(1, weft, f"{words} --virtual-ranks {ranks}"), folder) for ranks in RANKS]
            curves[label] = [runs[0]["modelled_seconds"] / run["modelled_seconds"] for run in runs]
            last = runs[-1]
            waiting = last["suspended_seconds"] + last["idle_seconds"]
            spent = last["event_seconds"], last["communication_seconds"], waiting
            print_row(label, f"{curves[label][-1]:.0f}", f"{last['efficiency']:.0%}",
                      *(f"{part / RANKS[-1] / last['modelled_seconds']:.0%}" for part in spent))
        print_uneven(weft, folder)
    picture.write_text(plot(curves))
    print(f"\nThe plot is {picture}.")


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
