"""Times rings of 2 to 8 one-atomic federates with their derived lookahead, half of it, and none."""
import argparse
import json
import socket
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

LOOKAHEADS: dict[str, list[str]] = {
    "full": [], "half": ["--federate-lookahead", "5"], "none": ["--federate-lookahead", "0"]}


def ring(size: int) -> str:
    """Each station outputs at its own period. An input cuts that short, and is answered 10 ms later."""
    text = ""
    for i in range(size):
        before = f"p{(i - 1) % size}"
        text += f"""[f{i}]
components : s{i}@Phases
in : {before}
out : p{i}
link : {before} in@s{i}
link : out@s{i} p{i}
[s{i}]
phase : wait {23 + 6 * i}
phase : answer 10
external : wait in answer
internal : wait wait out {i}
internal : answer wait out
"""
    return text


def federate(weft: str, rti: str, folder: Path, size: int, words: list[str]) -> tuple[float, int, list[str]]:
    """The seconds from the last start to the last exit, the requests for time, and the digests."""
    names = [f"f{i}" for i in range(size)]
    (folder / "ring.ma").write_text(ring(size))
    processes = [subprocess.Popen([weft, "run", "ring.ma", "--top", name, "--federation", "ring", "--rti", rti,
                                   "--federates", ",".join(names), "--stats", f"{name}.json", "--quiet", *words],
                                  cwd=folder) for name in names]
    began = time.monotonic()
    if any([process.wait() for process in processes]):
        sys.exit("a federate failed")
    seconds = time.monotonic() - began
    reports = [json.loads((folder / f"{name}.json").read_text()) for name in names]
    return seconds, sum(report["time_requests"] for report in reports), [report["digest"] for report in reports]


def measure(weft: str, rti: str, until: str, repeats: int) -> None:
    print("| Federates | " + " | ".join(f"{name}: seconds (requests)" for name in LOOKAHEADS) + " |")
    print("| --- " * (1 + len(LOOKAHEADS)) + "|")
    for size in 2, 4, 6, 8:
        with tempfile.TemporaryDirectory() as folder:
            rounds = [[federate(weft, rti, Path(folder), size, ["--until", until, *words])
                       for words in LOOKAHEADS.values()] for _ in range(repeats)]
        if any(run[2] != rounds[0][0][2] for runs in rounds for run in runs):
            sys.exit("the lookahead changed the result")
        cells = [f"{statistics.median(runs[i][0] for runs in rounds):.2f} "
                 f"({statistics.median(runs[i][1] for runs in rounds):.0f})" for i in range(len(LOOKAHEADS))]
        print(f"| {size} | " + " | ".join(cells) + " |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("weft", type=Path)
    parser.add_argument("server", help="OpenRTI's rtinode")
    parser.add_argument("--until", default="500")
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{probe.getsockname()[1]}"
    with subprocess.Popen([options.server, "-i", address]) as node:
        try:
            time.sleep(0.5)
            measure(str(options.weft.resolve()), f"rti://{address}", options.until, options.repeats)
        finally:
            node.terminate()


if __name__ == "__main__":
    main()
