"""Time Weft against a bare loop, and against peers. docs/performance.md has the method."""
import argparse
import re
import statistics
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

from runs import (MODELS, Command, RunFailed, busy_process, generate, on_ranks, print_heading, print_row, seconds,
                  side_by_side, statistics_of)
from workloads import WORKLOADS


class Phold(NamedTuple):
    objects: int
    population: int
    remote: float
    lookahead: float
    until: int

    def options(self) -> str:
        return " ".join(f"--{name} {value}" for name, value in self._asdict().items())

    def numbers(self) -> str:
        return " ".join(map(str, self))


PHOLDS = {"dense": Phold(1024, 16, 0.25, 0.1, 1500), "wide": Phold(262144, 1, 0.25, 0.1, 40),
          "tight": Phold(1024, 1, 1.0, 0.001, 15000)}
SHORT_DENSE = PHOLDS["dense"]._replace(until=300)
DEVSTONE = "devstone --type HO --width 200 --depth 200"
OTHER_LIVES = {"B36/S23": "rule : 1 100 { (0,0) = 1 and truecount >= 3 and truecount <= 4 }\n"
                          "rule : 1 100 { (0,0) = 0 and (truecount = 3 or truecount = 6) }\nrule : 0 100 { t }\n",
               "as one sum": "rule : { if(abs((-1,-1) + (-1,0) + (-1,1) + (0,-1) + (0,1) + (1,-1) + (1,0) + (1,1) "
                             "+ (0,0) / 2 - 3) < 1, 1, 0) } 100 { t }\n"}


class Bench:
    def __init__(self, options: argparse.Namespace, folder: Path) -> None:
        self.options, self.folder = options, folder

    def wanted(self, name: str) -> bool:
        return bool(re.search(self.options.only, name, re.IGNORECASE))

    def weft(self, words: str, ranks: int = 1) -> Command:
        return on_ranks(ranks, self.options.weft, words)

    def cells(self, kind: str, side: int, generations: int = 0) -> str:
        return f"run {generate(kind, side, self.folder)}" + (f" --until {100 * generations}" if generations else "")

    def medians(self, *commands: Command) -> list[float]:
        """The commands take turns, so that a change of load falls on all of them."""
        rounds = [[seconds(command, self.folder) for command in commands] for _ in range(self.options.repeats)]
        return [statistics.median(times) for times in zip(*rounds)]

    def against_baseline(self, name: str, words: str, baseline: str) -> None:
        unit, one, two, pair = self.medians(on_ranks(1, self.options.baseline, baseline), self.weft(words),
                                            self.weft(words, 2), side_by_side(self.weft(words)))
        print_row(name, f"{unit:.2f} s", f"{one / unit:.2f} ×", f"{two / unit:.2f} ×", f"{one / two:.2f}",
                  f"{2 * one / pair:.2f}")

    def ratios(self) -> None:
        print_heading("Workload", "Baseline", "1 rank", "2 ranks", "Speed-up", "Two copies")
        for name, phold in PHOLDS.items():
            if self.wanted(f"PHOLD {name}"):
                self.against_baseline(f"PHOLD {name}", f"phold {phold.options()}", f"phold {phold.numbers()}")
        for kind in filter(self.wanted, ("life", "heat")):
            self.against_baseline(kind.title(), self.cells(kind, 1024, 500), f"{kind} 1024 500")
        for name, rules in OTHER_LIVES.items():
            if self.wanted(f"Life, {name}"):
                text = (self.folder / generate("life", 1024, self.folder)).read_text()
                (self.folder / "other.ma").write_text(text[:text.index("rule :")] + rules)
                self.against_baseline(f"Life, {name}", "run other.ma --until 50000", "life 1024 500")
        for kind in filter(self.wanted, WORKLOADS):
            write, side, generations = WORKLOADS[kind]
            (self.folder / f"{kind}.ma").write_text(write(side, self.folder))
            self.against_baseline(kind.title(), f"run {kind}.ma --until {100 * generations}",
                                  f"{kind} {side} {generations}")
        if self.wanted("ship"):
            self.against_baseline("Ship", self.cells("ship", 300), f"phold {SHORT_DENSE.numbers()}")
        if self.wanted("fire"):
            self.against_baseline("Fire", self.cells("fire", 1000), f"phold {SHORT_DENSE.numbers()}")
        if self.wanted("DEVStone"):
            self.against_baseline("DEVStone", DEVSTONE, f"phold {SHORT_DENSE.numbers()}")

    def limits(self) -> None:
        print_heading("Measure", "Figure")
        if self.wanted("memory"):
            wide = statistics_of(self.weft(f"phold {PHOLDS['wide'].options()}", 2), self.folder)
            peak = max(rank["peak_memory_bytes"] for rank in wide["ranks"])
            print_row("Peak memory of a rank, PHOLD wide on 2", f"{peak / 1e6:.0f} MB")
            peak = statistics_of(self.weft(self.cells("life", 8192, 10)), self.folder)["peak_memory_bytes"]
            print_row("Peak memory, Life of side 8,192", f"{peak / 8192**2:.1f} bytes a cell")
        if self.wanted("size"):
            small, large = self.medians(self.weft(self.cells("life", 1024, 100)),
                                        self.weft(self.cells("life", 3240, 100)))
            print_row("Time an update, Life of side 3,240 over 1,024", f"{large / small * (1024 / 3240)**2:.2f} ×")
        if self.wanted("log"):
            taken, = self.medians(self.weft(self.cells("life", 1024, 50) + " --log log"))
            with open(self.folder / "log", "rb") as log:
                lines = sum(block.count(b"\n") for block in iter(lambda: log.read(1 << 20), b""))
            print_row("A full log of Life, to a file", f"{lines / taken / 1e6:.1f} million lines a second")
        if self.wanted("sweep"):
            sweep = ["--seeds=100", "--define=EXITS=1..8", str(MODELS / "ship.ma")]
            one, two = self.medians(self.weft("sweep") + sweep, self.weft("sweep", 2) + sweep)
            print_row("Speed-up of the evacuation sweep on 2 ranks", f"{one / two:.2f}")
        if self.wanted("measure"):
            life = self.cells("life", 1024, 200)
            sweep = self.weft(life.replace("run", "sweep --seeds 1", 1))
            alone, plain, measured = self.medians(self.weft(life), sweep, sweep + ["--measure=cells:1"])
            print_row("A run in a sweep over the run alone, and with --measure",
                      f"{plain / alone:.2f} ×, {measured / alone:.2f} ×")
        if self.wanted("start-up"):
            taken, = self.medians(self.weft("run") + [str(MODELS / "ship.ma")])
            print_row("The whole run of `ship.ma`", f"{taken * 1000:.0f} ms")

    def shares(self) -> None:
        if not self.wanted("share"):
            return
        print_heading("On 2 ranks", "1 rank", "Speed-up", "Two copies", "Share")
        cases = {"PHOLD dense": f"phold {PHOLDS['dense'].options()}", "Fire, side 3,000": self.cells("fire", 3000),
                 "Ship, 400 rows": self.cells("ship", 400)}
        for name, words in cases.items():
            one, two, pair = self.medians(self.weft(words), self.weft(words, 2), side_by_side(self.weft(words)))
            print_row(name, f"{one:.2f} s", f"{one / two:.2f}", f"{2 * one / pair:.2f}", f"{pair / two / 2:.2f}")

    def crowded(self) -> None:
        if not self.wanted("busy"):
            return
        print_heading("Beside a busy process", "1 rank", "2 ranks over 1")
        cases = {f"PHOLD {name}": f"phold {PHOLDS[name].options()}" for name in ("dense", "wide")}
        cases.update(Life=self.cells("life", 1024, 3000), Ship=self.cells("ship", 400), Fire=self.cells("fire", 1400))
        with busy_process():
            for name, words in cases.items():
                one, two = self.medians(self.weft(words), self.weft(words, 2))
                print_row(name, f"{one:.2f} s", f"{two / one:.2f} ×")

    def beside(self, peer: str, name: str, theirs: Command, ours: Command) -> None:
        if not self.wanted(f"{peer} {name}"):
            return
        try:
            slow, fast = self.medians(theirs, ours)
        except RunFailed as failure:
            if failure.command is ours:
                raise
            print_row(peer, name, "failed", "", "")
            print(failure, file=sys.stderr)
            return
        print_row(peer, name, f"{slow:.2f} s", f"{fast:.3g} s", f"{slow / fast:.1f}")

    def peers(self) -> None:
        options = self.options
        if options.ross or options.root_sim or options.cdpp or options.cadmium:
            print_heading("Peer", "Workload", "Peer's time", "Weft's", "Ratio")
        for name, whole in PHOLDS.items():
            phold = whole._replace(until=whole.until // 5)
            for ranks in (1, 2):
                label, ours = f"PHOLD {name}, {ranks} core(s)", self.weft(f"phold {phold.options()}", ranks)
                if options.ross:
                    words = (f"--synch={1 if ranks == 1 else 3} --nlp={phold.objects // ranks} --end={phold.until} "
                             f"--start-events={phold.population} --remote={phold.remote} "
                             f"--lookahead={phold.lookahead} --extramem=100000")
                    self.beside("ROSS", label, on_ranks(ranks, options.ross, words), ours)
                if options.root_sim:
                    self.beside("ROOT-Sim", label, on_ranks(1, options.root_sim, f"{phold.numbers()} {ranks}"), ours)
        for kind in ("life", "heat") if options.cdpp else ():
            words = f"-m{generate(kind, 100, self.folder)} -t00:00:02:000"
            self.beside("CD++", f"{kind.title()}, side 100, 20 generations", on_ranks(1, options.cdpp, words),
                        self.weft(words))
        if options.cadmium:
            self.beside("Cadmium", "DEVStone", on_ranks(1, options.cadmium, "HO 200 200"), self.weft(DEVSTONE))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("weft", "baseline", "--ross", "--root-sim", "--cdpp", "--cadmium"):
        parser.add_argument(name, type=Path)
    parser.add_argument("--only", default="", help="a regular expression for the rows to run")
    parser.add_argument("--repeats", type=int, default=3)
    with tempfile.TemporaryDirectory(prefix="weft-bench-") as folder:
        bench = Bench(parser.parse_args(), Path(folder))
        bench.ratios()
        bench.limits()
        bench.shares()
        bench.crowded()
        bench.peers()


if __name__ == "__main__":
    main()
