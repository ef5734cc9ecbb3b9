#!/usr/bin/python3
"""Write the made-up terrain and deck plan that hills.ma and deck.ma read. Needs Pillow."""
import argparse
import math
import random
from pathlib import Path
from typing import Callable

from PIL import Image, ImageDraw  # type: ignore

Field = Callable[[float, float], float]

ROWS, COLUMNS, CELL_METRES = 130, 190, 30
GRASS, SHRUB, TIMBER, WATER, ROAD = range(1, 6)
UTM_ZONE_11_NORTH = (
    'PROJCS["WGS_1984_UTM_Zone_11N",GEOGCS["GCS_WGS_1984",DATUM["D_WGS_1984",'
    'SPHEROID["WGS_1984",6378137.0,298.257223563]],PRIMEM["Greenwich",0.0],UNIT["Degree",0.0174532925199433]],'
    'PROJECTION["Transverse_Mercator"],PARAMETER["False_Easting",500000.0],PARAMETER["False_Northing",0.0],'
    'PARAMETER["Central_Meridian",-117.0],PARAMETER["Scale_Factor",0.9996],PARAMETER["Latitude_Of_Origin",0.0],'
    'UNIT["Meter",1.0]]\n')

SEA, FLOOR, WALL, EXIT, PERSON = (206, 226, 240), (240, 238, 230), (58, 68, 80), (0, 190, 130), (213, 94, 0)


def rolling(dice: random.Random, longest: float) -> Field:
    """A sum of waves in all directions, the shorter ones lower. It is mostly between -1 and 1."""
    waves = [(longest * 0.9 ** i, dice.uniform(0, math.tau), dice.uniform(0, math.tau)) for i in range(28)]
    return lambda row, column: sum(
        0.4 * length / longest * math.sin(math.tau * (row * math.sin(way) + column * math.cos(way)) / length + phase)
        for length, way, phase in waves)


def write_grid(path: Path, value: Callable[[int, int], int]) -> None:
    header = (f"ncols {COLUMNS}\nnrows {ROWS}\nxllcorner 512400\nyllcorner 4831200\ncellsize {CELL_METRES}\n"
              "NODATA_value -9999\n")
    path.write_text(header + "".join(" ".join(str(value(row, column)) for column in range(COLUMNS)) + "\n"
                                     for row in range(ROWS)))


def write_hills(folder: Path, dice: random.Random) -> None:
    relief, growth, lake_level = rolling(dice, 110), rolling(dice, 45), 300

    def height(row: int, column: int) -> int:
        return max(round(450 + 150 * relief(row, column)), lake_level)

    def fuel(row: int, column: int) -> int:
        if height(row, column) == lake_level:
            return WATER
        if abs(column - 150 - 12 * math.sin(row / 19) + row / 5) < 1.3 and row > 28:
            return ROAD
        cover = height(row, column) + 70 * growth(row, column)
        return GRASS if cover < 430 else SHRUB if cover < 540 else TIMBER

    write_grid(folder / "hills-height.asc", height)
    write_grid(folder / "hills-fuel.asc", fuel)
    (folder / "hills-height.prj").write_text(UTM_ZONE_11_NORTH)


def write_deck(folder: Path, dice: random.Random) -> None:
    """A ferry's deck, bow to the right, at half a metre a pixel."""
    picture = Image.new("RGB", (220, 61), SEA)
    pen = ImageDraw.Draw(picture)
    bow = [(160 + 56 * math.cos(turn * math.pi / 40) ** 0.8, 30 + 28 * turn / 20) for turn in range(-19, 20)]
    pen.polygon([(3, 8), (8, 2), (160, 2), *bow, (160, 58), (8, 58), (3, 52)], FLOOR, WALL)

    def room(left: int, top: int, right: int, bottom: int, door_row: int, people: int) -> None:
        pen.rectangle((left, top, right, bottom), FLOOR, WALL)
        pen.line((left + 2, door_row, left + 3, door_row), FLOOR)
        crowd(left + 1, top + 1, right - 1, bottom - 1, people)

    def crowd(left: int, top: int, right: int, bottom: int, people: int) -> None:
        free = [(x, y) for x in range(left, right + 1) for y in range(top, bottom + 1)
                if picture.getpixel((x, y)) == FLOOR]
        pen.point(dice.sample(free, people), PERSON)

    # Four rows of cabins on two corridors, in two blocks with a lobby between them.
    for left in *range(52, 94, 6), *range(110, 158, 6):
        for top, bottom, door_row in (2, 13, 13), (18, 30, 18), (30, 42, 42), (47, 58, 47):
            room(left, top, left + 6, bottom, door_row, dice.randint(1, 4))
    # A restaurant aft, with tables and a galley, and a lounge forward, with rows of seats.
    pen.line((44, 2, 44, 58), WALL)
    pen.line((164, 4, 164, 56), WALL)
    for x in 44, 164:
        for y in 14, 43:
            pen.line((x, y, x, y + 3), FLOOR)
    room(3, 22, 16, 38, 22, 6)
    for x in range(20, 40, 7):
        for y in range(7, 56, 6):
            pen.rectangle((x, y, x + 2, y + 1), WALL)
    for x in range(170, 198, 4):
        reach = 20 - (x - 170) // 3
        pen.line((x, 30 - reach, x, 27), WALL)
        pen.line((x, 33, x, 30 + reach), WALL)
    crowd(17, 3, 43, 57, 260)
    crowd(166, 10, 199, 50, 200)
    # Stairs to the boat deck.
    for x, y in (47, 2), (47, 58), (101, 2), (101, 58), (159, 29):
        pen.rectangle((x, y, x + 2, y + 2 * (y == 29)), EXIT)
    picture.save(folder / "deck.png", optimize=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    write_hills(options.folder, random.Random(options.seed))
    write_deck(options.folder, random.Random(options.seed))
