import heapq
import math

import numpy as np

from harness import BUILD, MODELS, ROOT
from support import RasterCase

MAPS = MODELS / "maps"


def quickest_arrivals(height, fuel, start, wind, wind_from):
    """Dijkstra's algorithm on the rates that hills.ma states."""
    east, north = (-0.25 * wind * along(math.radians(wind_from)) for along in (math.sin, math.cos))
    minutes, front = {}, [(0, *start)]
    while front:
        minute, row, column = heapq.heappop(front)
        if (row, column) in minutes:
            continue
        minutes[row, column] = minute
        for r in range(max(row - 1, 0), min(row + 2, len(fuel))):
            for c in range(max(column - 1, 0), min(column + 2, len(fuel[0]))):
                if fuel[r][c] > 3 or (r, c) in minutes:
                    continue
                metres, share = (42.43, 0.707) if r != row and c != column else (30, 1)
                slope = (height[r][c] - height[row][column]) / metres
                push = share * (east * (c - column) + north * (row - r)) + 3 * slope
                heapq.heappush(front, (minute + metres / {1: 6, 2: 3.5, 3: 1.5}[fuel[r][c]] / math.exp(push), r, c))
    return minutes


class Examples(RasterCase):
    def test_the_fire_takes_the_quickest_way_over_the_hills(self):
        self.weft("run", MAPS / "hills.ma", "--define WIND=3 --snapshot caught.asc:caught")
        height, fuel = (self.by_gdal(str(MAPS / f"hills-{name}.asc")) for name in ("height", "fuel"))
        expected = np.full(fuel.shape, np.nan)
        for cell, minute in quickest_arrivals(height.tolist(), fuel.tolist(), (88, 30), 3, 250).items():
            expected[cell] = minute
        self.assertGreater(np.isfinite(expected).mean(), 0.9)
        np.testing.assert_allclose(self.by_gdal("caught.asc"), expected, atol=1e-4)

    def test_everyone_drawn_on_the_deck_leaves_it(self):
        drawn = np.all(self.open_map(str(MAPS / "deck.png")).ReadAsArray().T == (213, 94, 0), axis=2).T
        self.assertGreater(drawn.sum(), 500)
        for until, aboard in ("0", drawn), ("infinity", drawn & False):
            self.weft("run", MAPS / "deck.ma", "--snapshot deck.npy --until", until)
            self.assert_same(np.isin(self.load("deck.npy"), (-1, 4, 6, 8, 10)), aboard)

    def test_the_fuzzers_seeds_are_accepted(self):
        seeds = sorted((ROOT / "test/fuzz/seeds/raster").iterdir())
        self.assertEqual(self.call(BUILD / "test/fuzz/raster", *seeds).stdout.split(), ["accepted"] * len(seeds))
