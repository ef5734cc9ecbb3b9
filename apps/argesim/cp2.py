#!/usr/bin/env python3
"""Solves one case of the ARGESIM CP2 benchmark, alone or under mpiexec, and compares it with the known values.

The exit status is 1 if any is further off than allowed. Only --plot needs Matplotlib.
"""
from __future__ import annotations

import argparse
import sys
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import weft

Array = NDArray[np.float64]
HERE = Path(__file__).resolve().parent


class Check(NamedTuple):
    what: str
    found: float
    known: float
    allowed: float


def exact_mean(times: Array) -> Array:
    """The spring's closed form, averaged over the damping by the midpoint rule."""
    decay = (800 + 400 * (np.arange(1000)[:, None] + 0.5) / 1000) / (2 * 450)
    frequency = np.sqrt(9000 / 450 - decay**2)
    mean: Array = (0.1 / frequency * np.exp(-decay * times) * np.sin(frequency * times)).mean(0)
    return mean


def spring(options: argparse.Namespace, axes: Any) -> list[Check]:
    runs = weft.sweep(HERE / "spring.ma", seeds=options.samples, until=2000, tolerance=0,
                      measure=lambda model: [output.value for output in model.outputs])
    times, paths = np.linspace(0, 2, 201), np.array([run.value for run in runs])
    mean, error, exact = paths.mean(0), paths.std(0) / np.sqrt(len(runs)), exact_mean(times)
    if axes:
        axes.fill_between(times, paths.min(0), paths.max(0), color="0.88", label=f"all {len(runs):,} samples")
        axes.plot(times, mean, label="their mean")
        axes.plot(times[::10], exact[::10], "k.", label="exact mean")
        axes.set(xlabel="t", ylabel="x")
    return [Check(f"mean x at t = {times[i]:g}", mean[i], exact[i], 4 * error[i]) for i in (30, 100, 200)]


# Ghia, Ghia and Shin (1982), at Reynolds number 1,000: u along x = 0.5, and v along y = 0.5, over the lid's speed.
GHIA_U = {0.0547: -0.18109, 0.1016: -0.29730, 0.1719: -0.38289, 0.2813: -0.27805, 0.4531: -0.10648, 0.5: -0.06080,
          0.6172: 0.05702, 0.7344: 0.18719, 0.8516: 0.33304, 0.9531: 0.46604}
GHIA_V = {0.0625: 0.27485, 0.0938: 0.32627, 0.1563: 0.37095, 0.2344: 0.32235, 0.5: 0.02526, 0.8047: -0.31966,
          0.8594: -0.42665, 0.9063: -0.51550, 0.9453: -0.39188}
LID = 0.1


def velocity(model: weft.Model) -> tuple[Array, Array]:
    """The cavity's u and v over the lid's speed, indexed [y, x] from the bottom left."""
    rest, e, w, n, s, ne, nw, se, sw = (model.grid(port)[::-1] for port in "out e w n s ne nw se sw".split())
    mass = 16 * rest + 4 * (e + w + n + s) + ne + nw + se + sw
    u, v = (4 * (e - w) + ne - sw + se - nw) / mass / LID, (4 * (n - s) + ne - sw - se + nw) / mass / LID
    for component in u, v:
        component[0] = component[:-1, 0] = component[:-1, -1] = 0  # a wall's ports hold only what is bouncing
    return u, v


def cavity(options: argparse.Namespace, axes: Any) -> list[Check]:
    size = {} if options.side == 257 else {"SIDE": options.side, "LAST": options.side - 1}
    model = weft.Model(HERE / "cavity.ma", define=size, tolerance=0, resume=options.resume)
    model.advance(options.iterations)
    u, v = velocity(model)
    at, middle = np.linspace(0, 1, options.side), options.side // 2
    if axes:
        axes.figure.colorbar(axes.imshow(np.hypot(u, v), origin="lower", extent=(0, 1, 0, 1)), label="|u| / u0")
        axes.plot(0.5 + u[:, middle] / 2, at, "w", at, 0.5 + v[middle] / 2, "w", linewidth=1)
        axes.plot([0.5 + value / 2 for value in GHIA_U.values()] + list(GHIA_V),
                  list(GHIA_U) + [0.5 + value / 2 for value in GHIA_V.values()], "o", color="orange", markersize=4,
                  label="Ghia et al.")
        axes.set(xlabel="x", ylabel="y")
    return ([Check(f"u at y = {y:g}", float(np.interp(y, at, u[:, middle])), GHIA_U[y], 0.02) for y in GHIA_U]
            + [Check(f"v at x = {x:g}", float(np.interp(x, at, v[middle])), GHIA_V[x], 0.02) for x in GHIA_V])


def exact_string(x: Array, time: float) -> Array:
    """d'Alembert's solution: the mean of the triangle's odd, periodic extension moved left and right."""
    left, right = (np.interp(x + way * 0.06 * time, [-0.25, 0.25], [-0.05, 0.05], period=1) for way in (1, -1))
    height: Array = (left + right) / 2
    return height


def string(options: argparse.Namespace, axes: Any) -> list[Check]:
    model, x, checks = weft.Model(HERE / "string.ma", tolerance=0), np.linspace(0, 0.5, 501), []
    for time in 0, 2, 5, 8, 10:
        model.advance(1000 * time)
        u, exact = model.grid()[0], exact_string(x, time)
        if time in (5, 8):
            checks += [Check(f"u at x = {x[i]:g}, t = {time}", u[i], exact[i], 2e-4) for i in (250, 375)]
        if axes:
            axes.plot(x, u, label=f"t = {time}")
            axes.plot(x[::25], exact[::25], "k.", label="exact" if time == 10 else None)
            axes.set(xlabel="x", ylabel="u")
    return checks


def main() -> int:
    cases = {"spring": spring, "cavity": cavity, "string": string}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", choices=cases)
    parser.add_argument("--plot", metavar="FILE", help="draw the result")
    parser.add_argument("--samples", type=int, default=1000, help="of the spring")
    parser.add_argument("--side", type=int, default=257, help="of the cavity, an odd number of cells")
    parser.add_argument("--iterations", type=int, default=350_000, help="of the cavity")
    parser.add_argument("--resume", metavar="FILE", help="a checkpoint of the cavity, from weft run --tolerance 0")
    options = parser.parse_args()

    axes = None
    if options.plot and weft.process() == 0:
        from matplotlib.figure import Figure  # type: ignore[import]
        axes = Figure(figsize=(5, 3.8), layout="constrained").add_subplot()
    checks = cases[options.case](options, axes)
    if weft.process():
        return 0
    if axes:
        axes.legend(fontsize="small", loc="upper right" if options.case != "cavity" else "lower left")
        axes.figure.savefig(options.plot, dpi=90)
    passed = [abs(check.found - check.known) <= check.allowed for check in checks]
    print(f"{'':24}{'Weft':>10}{'known':>11}")
    for check, good in zip(checks, passed):
        print(f"{check.what:24}{check.found:10.6f}{check.known:11.6f}  {'ok' if good else 'too far'}")
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main())
