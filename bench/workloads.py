"""Cell models that use the parts of the language which Life and heat do not. baseline.c has their loops."""
import random
from pathlib import Path
from typing import Callable

Offset = tuple[int, ...]

MOORE: list[Offset] = [(row, column) for row in (-1, 0, 1) for column in (-1, 0, 1)]


def at(offset: Offset) -> str:
    return f"({','.join(map(str, offset))})"


def space(extent: Offset, neighbors: list[Offset], keys: str, rules: list[str]) -> str:
    return (f"[top]\ncomponents : s\n[s]\ntype : cell\ndim : {at(extent)}\ndelay : transport\nborder : wrapped\n"
            f"neighbors : {' '.join(map(at, neighbors))}\nlocaltransition : rules\n{keys}[rules]\n"
            + "".join(f"rule : {rule}\n" for rule in rules))


def digits(side: int, choices: str) -> str:
    dice = random.Random(1)
    return "".join(f"initialrowvalue : {row} {''.join(dice.choices(choices, k=side))}\n" for row in range(side))


def epidemic(side: int, folder: Path) -> str:
    """The well (0) catch it from their neighbours, are ill (1) for four days, and stay immune (2) for a while."""
    return space((side, side), MOORE, "statevariables : left\nstatevalues : 0\n" + digits(side, "012"), [
        "{ 1 } { $left := 3; } 100 { (0,0) = 0 and random < 0.08 * truecount }",
        "{ 1 } { $left := $left - 1; } 100 { (0,0) = 1 and $left > 0 }",
        "2 100 { (0,0) = 1 }",
        "0 100 { (0,0) = 2 and random < 0.3 }",
        "{ (0,0) } 100 { t }"])


def layers(side: int, folder: Path) -> str:
    """The Brusselator, with one reagent on each layer."""
    dice = random.Random(1)
    (folder / "layers.map").write_text("".join(f"{dice.choice((1, 1.5, 2))}\n" for _ in range(2 * side * side)))
    cross: list[Offset] = [(-1, 0, 0), (1, 0, 0), (0, -1, 0), (0, 1, 0)]
    own, other = at((0, 0, 0)), at((0, 0, 1))
    mixed = f"0.6 * {own} + 0.1 * ({' + '.join(map(at, cross))})"
    return space((side, side, 2), [*cross, (0, 0, 0), (0, 0, 1)], "initialMapValue : layers.map\n", [
        f"{{ {mixed} + 0.02 * (1 + {own} * ({own} * {other} - 4)) }} 100 {{ cellpos(2) = 0 }}",
        f"{{ {mixed} + 0.02 * {other} * (3 - {other} * {own}) }} 100 {{ cellpos(2) = 1 }}"])


def flow(side: int, folder: Path) -> str:
    """A lattice Boltzmann fluid, with a port for each of nine velocities."""
    arriving = {way: f"{at((-way[0], -way[1]))}~v{number}" for number, way in enumerate(MOORE)}
    mass = f"({' + '.join(arriving.values())})"
    speeds = ["((0" + "".join(f" {'+' if way[axis] > 0 else '-'} {arriving[way]}" for way in MOORE if way[axis])
              + f") / {mass})" for axis in (0, 1)]
    rest = f"(1 - 1.5 * ({speeds[0]} * {speeds[0]} + {speeds[1]} * {speeds[1]}))"
    results = ""
    for number, way in enumerate(MOORE):
        along = f"({way[0]} * {speeds[0]} + {way[1]} * {speeds[1]})"
        weight = 4 / 9 / 4 ** (abs(way[0]) + abs(way[1]))
        results += (f"~v{number} := {1.5 * weight} * {mass} * ({rest} + {along} * (3 + 4.5 * {along})) "
                    f"- 0.5 * {arriving[way]};\n")
    ports = " ".join(f"v{number}" for number in range(len(MOORE)))
    return space((side, side), MOORE, f"neighborports : {ports}\n" + digits(side, "78"),
                 [f"{{ {results} }} 100 {{ t }}"])


# Each with its side and its generations.
WORKLOADS: dict[str, tuple[Callable[[int, Path], str], int, int]] = {
    "epidemic": (epidemic, 1024, 100), "layers": (layers, 724, 200), "flow": (flow, 257, 500)}
