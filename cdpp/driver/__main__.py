"""The work of `weft build`, which has checked the options. Exit status: 0 done, 1 failed, 2 bad input."""
import argparse
import sys
from pathlib import Path

from build import build
from tools import Refusal


def main() -> int:
    parser = argparse.ArgumentParser(prog="weft build")
    parser.add_argument("--folder", type=Path, required=True)
    parser.add_argument("--output", type=Path, required=True)
    parser.add_argument("--speculate", action="append", default=[])
    parser.add_argument("--never-speculate", action="append", default=[])
    options = parser.parse_args()
    choices = {name: True for name in options.speculate} | {name: False for name in options.never_speculate}
    try:
        build(options.folder, options.output, choices)
    except (Refusal, OSError) as error:
        print(f"weft: {error}", file=sys.stderr)
        return 2 if isinstance(error, Refusal) else 1
    except KeyboardInterrupt:
        return 1
    return 0


if __name__ == "__main__":
    for stream in sys.stdout, sys.stderr:
        stream.reconfigure(errors="replace")  # type: ignore[attr-defined]
    sys.exit(main())
