"""A grid as a picture, which a notebook shows."""
from __future__ import annotations

import ctypes
import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from ._library import bytes_at, lib
from .errors import Error, UsageError

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import ArrayLike, NDArray

# The colours of `weft draw`: one for each of a few values, or else the viridis ramp.
DISCRETE = (0x0072B2, 0xE69F00, 0x009E73, 0xD55E00, 0x56B4E9, 0xCC79A7, 0xF0E442, 0x222222, 0x332288, 0x882255,
            0x999933)
RAMP = (0x440154, 0x472D7B, 0x3B528B, 0x2C728E, 0x21918C, 0x28AE80, 0x5EC962, 0xADDC30, 0xFDE725)
ZERO, UNDEFINED, OTHER = 0xF2F2EE, 0x9A9A9A, 0xFFFFFF
USUAL_SIDE, LONGEST_SIDE = 512, 2048


class Band(NamedTuple):
    low: float
    high: float
    colour: int


def _rgb(colour: int) -> list[int]:
    return list(colour.to_bytes(3, "big"))


def _colour(values: NDArray[np.float64], bands: Sequence[Band] | None) -> NDArray[np.uint8]:
    import numpy as np
    pixels = np.full((*values.shape, 3), _rgb(OTHER), np.uint8)
    distinct = np.unique(values[np.isfinite(values)]) if bands is None else np.empty(0)
    if len(distinct) > len(DISCRETE):
        stops = distinct[0] * np.linspace(1, 0, len(RAMP)) + distinct[-1] * np.linspace(0, 1, len(RAMP))
        for channel, levels in enumerate(zip(*map(_rgb, RAMP))):
            pixels[..., channel] = np.interp(np.nan_to_num(values), stops, levels).round()
    elif bands is None:
        bands = [Band(0, 0, ZERO), *(Band(x, x, colour) for x, colour in zip(distinct[distinct != 0], DISCRETE))]
    # The first band wins, and a value on the line between two belongs to the upper.
    for band in reversed(bands or ()):
        pixels[values == band.high] = _rgb(band.colour)
    for band in reversed(bands or ()):
        pixels[(values == band.low) | ((values > band.low) & (values < band.high))] = _rgb(band.colour)
    pixels[np.isnan(values)] = _rgb(UNDEFINED)
    return pixels


class Picture:
    """An array in colours. Of more than two dimensions it shows the first layer; slice the array for another.

    `pixels` has a colour for each cell, or for an even sample of a space over 2,048 a side.
    """

    def __init__(self, grid: ArrayLike, palette: Sequence[Band] | None = None) -> None:
        import numpy as np
        values = np.atleast_2d(np.asarray(grid, np.float64))
        if not values.size:
            raise UsageError("an empty array has no picture")
        values = values.reshape(*values.shape[:2], -1)[:, :, 0]
        stride = -(-max(values.shape) // LONGEST_SIDE)
        self.pixels = _colour(values[::stride, ::stride], palette)

    def png(self, scale: int | None = None) -> bytes:
        """The picture with `scale` pixels a cell, by default enough to see."""
        scale = scale or max(1, USUAL_SIDE // max(self.pixels.shape[:2]))
        pixels = self.pixels.repeat(scale, 0).repeat(scale, 1)
        arguments = pixels.ctypes.data, pixels.shape[1], pixels.shape[0]
        encoded = ctypes.create_string_buffer(lib.weft_bridge_png(*arguments, None, 0))
        size = lib.weft_bridge_png(*arguments, encoded, len(encoded))
        if not size:
            raise Error(f"cannot make a PNG of {pixels.shape[1]} by {pixels.shape[0]} pixels")
        return bytes_at(ctypes.addressof(encoded), size)

    def save(self, path: str | os.PathLike[str], scale: int | None = None) -> None:
        encoded = self.png(scale)
        with open(path, "wb") as file:
            file.write(encoded)

    def _repr_png_(self) -> bytes:
        return self.png()
