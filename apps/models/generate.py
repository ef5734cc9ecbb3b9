#!/usr/bin/env python3
"""Write one of Weft's example models, at any size, to FOLDER/KIND.ma."""
import argparse
import random
from pathlib import Path
from typing import Callable, Iterable

Offset = tuple[int, int]
Files = dict[str, str]

MOORE: list[Offset] = [(row, column) for row in (-1, 0, 1) for column in (-1, 0, 1)]
CROSS: list[Offset] = [(-1, 0), (0, -1), (0, 0), (0, 1), (1, 0)]
# To step safely a walker must also see everyone else who could want its cell.
WALKING: list[Offset] = sorted({*CROSS, (-2, 0), (-1, -1), (-1, 1), (0, 2), (1, 1)})


def cell(offset: Offset) -> str:
    return f"({offset[0]},{offset[1]})"


def macros(**values: object) -> str:
    return "".join(f"#BeginMacro({name})\n{value}\n#EndMacro\n" for name, value in values.items()) + "\n"


def rows_of(grid: Iterable[Iterable[int]]) -> str:
    return "".join(f"initialrowvalue : {number} {''.join(map(str, row))}\n" for number, row in enumerate(grid))


def space(name: str, size: argparse.Namespace, delay: str, border: str, neighbors: list[Offset]) -> str:
    """CD++ requires a default delay and an initial value, though Weft does not."""
    return (f"[top]\ncomponents : {name}\n\n[{name}]\ntype : cell\ndim : ({size.rows},{size.columns})\n"
            f"delay : {delay}\nborder : {border}\nneighbors : {' '.join(map(cell, neighbors))}\n"
            f"defaultDelayTime : 100\ninitialvalue : 0\nlocaltransition : {name}-rules\n")


def life(options: argparse.Namespace) -> Files:
    dice = random.Random(options.seed)
    soup = [dice.choices((0, 1), (2, 1), k=options.columns) for _ in range(options.rows)]
    return {"life.ma": f"""% Conway's Life, B3/S23, from a random soup. A generation takes 100 ms.
{space("life", options, "transport", "wrapped", MOORE)}{rows_of(soup)}
% truecount includes the cell itself.
[life-rules]
rule : 1 100 {{ truecount = 3 }}
rule : {{ (0,0) }} 100 {{ truecount = 4 }}
rule : 0 100 {{ t }}
"""}


def heat(options: argparse.Namespace) -> Files:
    dice = random.Random(options.seed)
    start = [dice.choices(range(10), k=options.columns) for _ in range(options.rows)]
    return {"heat.ma": f"""% Diffusion: every 100 ms each cell takes the mean of its neighbourhood.
{space("heat", options, "transport", "wrapped", MOORE)}{rows_of(start)}
[heat-rules]
rule : {{ ({" + ".join(map(cell, MOORE))}) / 9 }} 100 {{ t }}
"""}


def fire(options: argparse.Namespace) -> Files:
    rates = {(1, -1): 17.967136, (1, 0): 5.106976, (0, -1): 5.106976, (-1, -1): 1.872060, (1, 1): 1.872060,
             (-1, 0): 1.146091, (0, 1): 1.146091, (-1, 1): 0.987474}
    rules = ""
    for source, rate in rates.items():
        minutes = f"#Macro({'DIAGONAL' if all(source) else 'SIDE'}) / {rate:.6f}"
        rules += (f"rule : {{ {cell(source)} + {minutes} }} {{ {minutes} * 60000 }} "
                  f"{{ (0,0) = 0 and {cell(source)} > 0 }}\n")
    return {"fire.val": f"({options.rows * 19 // 30},{options.columns // 3}) = 1\n",
            "fire.ma": f"""% Fire spreading under a steady wind. A cell holds the minute at which it caught, or 0.
% The rates are Rothermel's, in metres a minute, for fuel model 9 and a wind of 24.135 km/h.
{macros(SIDE=15.24, DIAGONAL=21.552615)}{space("fire", options, "inertial", "nowrapped", MOORE)}\
initialCellsValue : fire.val

% Fastest first: when a better-placed neighbour catches, the inertial delay drops the slower ignition.
[fire-rules]
{rules}rule : {{ (0,0) }} 0 {{ t }}
"""}


def deck(rows: int, columns: int) -> list[list[int]]:
    """A hull with a pointed bow, and rows of cabins that open on to corridors."""
    def aboard(row: int, column: int) -> bool:
        taper = max(0, column - (columns - 1 - rows * 2 // 3)) ** 2 * 9 // (8 * rows)
        return 0 < column < columns - 1 and taper < row < rows - 1 - taper

    def partition(row: int, column: int) -> bool:
        band, bay = (row - 3) % 11, (column - 3) % 19
        if not (3 <= row and row - band + 8 < rows - 2 and 3 <= column and column - bay + 16 < columns - rows // 2):
            return False
        door = band in (0, 8) and bay % 4 == 2
        return band <= 8 and bay <= 16 and (band % 4 == 0 or bay % 4 == 0) and not door

    return [[int(not aboard(row, column) or partition(row, column)) for column in range(columns)]
            for row in range(rows)]


def ship(options: argparse.Namespace) -> Files:
    rows, columns = options.rows, options.columns
    plan, reach = deck(rows, columns), columns - rows * 2 // 3
    exits = [(rows - 1 if number % 2 else 0, 1 + (reach - 2) * share // 8)
             for number, share in enumerate((2, 7, 6, 1, 4, 3, 0, 5))]
    plan[exits[0][0]][exits[0][1]] = 2
    doors = "".join(f"rule : 2 0 {{ #Macro(EXITS) >= {number} and cellpos(0) = {row} and cellpos(1) = {column} }}\n"
                    for number, (row, column) in enumerate(exits[1:], 2))
    return {"ship.ma": f"""\
% A ship's deck empties. 1 is a wall and 2 an exit. A free cell holds its way out (3 down, 5 right,
% 7 up, 9 left), plus 1 if someone stands on it. EXITS may be 1 to 8; CROWD is the share of cells taken.
{macros(EXITS=4, CROWD=0.4, SOMEONE="if(random < #Macro(CROWD), 1, 0)")}\
{space("ship", options, "inertial", "nowrapped", WALKING)}\
zone : ship-doors {{ {" ".join(map(cell, exits[1:]))} }}
{rows_of(plan)}
[ship-doors]
{doors}rule : {{ (0,0) }} 0 {{ t }}

% The delay is inertial because a cell decides several times while the wave passes at time 0, and only its
% last decision, made with all its neighbours known, may take effect.
[ship-rules]
% The wave from the exits.
rule : {{ 3 + #Macro(SOMEONE) }} 0 {{ (0,0) = 0 and (1,0) > 1 }}
rule : {{ 5 + #Macro(SOMEONE) }} 0 {{ (0,0) = 0 and (0,1) > 1 }}
rule : {{ 7 + #Macro(SOMEONE) }} 0 {{ (0,0) = 0 and (-1,0) > 1 }}
rule : {{ 9 + #Macro(SOMEONE) }} 0 {{ (0,0) = 0 and (0,-1) > 1 }}
% An empty cell takes one of those who face it.
rule : {{ (0,0) + 1 }} 100 {{ (0,0) > 2 and odd((0,0)) and ((-1,0) = 4 or (0,1) = 10 or (1,0) = 8 or (0,-1) = 6) }}
% Someone leaves by an exit, or for an empty cell: the one above it first, then right, below and left.
rule : 3 100 {{ (0,0) = 4 and ((1,0) = 2 or odd((1,0))) }}
rule : 9 100 {{ (0,0) = 10 and ((0,-1) = 2 or (odd((0,-1)) and (-1,-1) != 4)) }}
rule : 7 100 {{ (0,0) = 8 and ((-1,0) = 2 or (odd((-1,0)) and (-2,0) != 4 and (-1,1) != 10)) }}
rule : 5 100 {{ (0,0) = 6 and ((0,1) = 2 or (odd((0,1)) and (-1,1) != 4 and (0,2) != 10 and (1,1) != 8)) }}
rule : {{ (0,0) }} 100 {{ t }}
"""}


def grid(options: argparse.Namespace) -> Files:
    busywork = " + ".join(f"sin(truecount + {term})" for term in range(options.cost)) or "0"
    return {"grid.val": f"({options.rows // 2},{options.columns // 2}) = 1\n",
            "grid.ma": f"""\
% The centre's value spreads outwards. With VARIABLE = 1 the delay depends on the cell's place.
% BUSYWORK only costs time: it is computed in every evaluation, and is always below inf.
{macros(VARIABLE=int(options.variable_delay), BUSYWORK=busywork)}\
{space("grid", options, "transport", "nowrapped", CROSS)}initialCellsValue : grid.val

[grid-rules]
rule : 1 {{ if(#Macro(VARIABLE) = 1, 50 + 25 * remainder(3 * cellpos(0) + 7 * cellpos(1), 5), 100) }}
       {{ #Macro(BUSYWORK) < inf and truecount > 0 }}
rule : {{ (0,0) }} 100 {{ t }}
"""}


def synapsin(options: argparse.Namespace) -> Files:
    dice = random.Random(options.seed)
    cells = options.rows * options.columns
    each = cells * 100 // (26 * 22)
    values = [1] * each + dice.choices((3, 4, 5, 6), k=each) + [0] * (cells - 2 * each)
    dice.shuffle(values)
    start = [values[row * options.columns:(row + 1) * options.columns] for row in range(options.rows)]
    shared = macros(BIND=0.9, RELEASE=0.1, WANDER="3 + trunc(4 * random)",
                    SETTLE="if(((-1,0) = 1 or (0,1) = 1 or (1,0) = 1 or (0,-1) = 1) and random < #Macro(BIND), "
                           "2, #Macro(WANDER))",
                    TICK="~tick := -1 - (0,0)~tick;")
    return {"synapsin.ma": f"""\
% Synapsins walk at random, bind beside a vesicle, and let go again. 1 is a vesicle, 2 a bound synapsin,
% and 3 to 6 a free one about to step down, left, up or right. The port `tick` changes at every step of a
% synapsin, to wake it even when nothing near it has moved.
{shared}{space("synapsin", options, "transport", "wrapped", WALKING)}neighborports : tick
{rows_of(start)}
[synapsin-rules]
rule : {{ ~out := if(random < #Macro(RELEASE), #Macro(WANDER), 2); #Macro(TICK) }} 100 {{ (0,0) = 2 }}
% An empty cell takes one of those who face it: the one above first, then right, below and left.
rule : {{ #Macro(SETTLE) }} 100 {{ (0,0) = 0 and ((-1,0) = 3 or (0,1) = 4 or (1,0) = 5 or (0,-1) = 6) }}
rule : 0 100 {{ (0,0) = 3 and (1,0) = 0 }}
rule : 0 100 {{ (0,0) = 4 and (0,-1) = 0 and (-1,-1) != 3 }}
rule : 0 100 {{ (0,0) = 5 and (-1,0) = 0 and (-2,0) != 3 and (-1,1) != 4 }}
rule : 0 100 {{ (0,0) = 6 and (0,1) = 0 and (-1,1) != 3 and (0,2) != 4 and (1,1) != 5 }}
rule : {{ ~out := #Macro(SETTLE); #Macro(TICK) }} 100 {{ (0,0) > 2 }}
rule : {{ (0,0) }} 100 {{ t }}
"""}


MODELS: dict[str, tuple[Callable[[argparse.Namespace], Files], int, int]] = {
    "life": (life, 48, 64), "heat": (heat, 24, 32), "fire": (fire, 90, 120), "ship": (ship, 26, 72),
    "grid": (grid, 41, 41), "synapsin": (synapsin, 26, 22)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, epilog="Example: generate.py fire big --rows 500")
    parser.add_argument("kind", choices=MODELS)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--rows", type=int)
    parser.add_argument("--columns", type=int, help="by default as many as rows, or for a ship three times")
    parser.add_argument("--seed", type=int, default=1, help="of the initial values")
    parser.add_argument("--cost", type=int, default=0, help="grid: sines computed in each evaluation")
    parser.add_argument("--variable-delay", action="store_true", help="grid")
    options = parser.parse_args()
    write, rows, columns = MODELS[options.kind]
    if options.columns is None:
        options.columns = columns if options.rows is None else options.rows * (3 if options.kind == "ship" else 1)
    options.rows = rows if options.rows is None else options.rows
    if min(options.rows, options.columns) < 5 or (options.kind == "ship" and options.columns < options.rows + 10):
        parser.error("each side must be at least 5, and a ship at least 10 longer than it is wide")
    options.folder.mkdir(parents=True, exist_ok=True)
    for name, text in write(options).items():
        (options.folder / name).write_text(text)


if __name__ == "__main__":
    main()
