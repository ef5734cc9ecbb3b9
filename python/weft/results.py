"""What a model reports about itself and its run."""
from __future__ import annotations

import math
import struct
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

from ._library import ALL_RANKS, from_c, lib, listed
from .values import Value, decode

if TYPE_CHECKING:
    from numpy.typing import NDArray


class Space(NamedTuple):
    """A cell space. Its planes are its ports, and then its state variables with their $."""
    name: str
    shape: tuple[int, ...]
    planes: tuple[str, ...]


class Output(NamedTuple):
    """A committed output of the top model."""
    time: float
    port: str
    value: Value


class Result(NamedTuple):
    """A finished run. `stats` has the counters that --stats writes, and each rank's under "ranks"."""
    digest: str
    time: float
    outputs: list[Output]
    stats: dict[str, Any]

    def __repr__(self) -> str:
        return f"<weft.Result at {self.time:g} ms: digest {self.digest}, {len(self.outputs)} outputs>"


def read_spaces(cells: int) -> tuple[Space, ...]:
    return tuple(Space(from_c(info.contents.name), tuple(info.contents.extent[:info.contents.dimensions]),
                       tuple(map(from_c, listed(lib.weft_cells_plane_at, cells, index))))
                 for index, info in enumerate(listed(lib.weft_cells_space_at, cells)))


def read_outputs(stream: bytes) -> Iterator[Output]:
    header, at = struct.Struct("dII"), 0
    while at < len(stream):
        time, name_size, value_size = header.unpack_from(stream, at)
        value_at = at + header.size + name_size
        yield Output(time, from_c(stream[at + header.size:value_at]), decode(stream[value_at:value_at + value_size]))
        at = value_at + value_size


def read_changes(stream: bytes | bytearray, space: int, port: int, shape: tuple[int, ...]) -> NDArray[Any]:
    import numpy as np
    every = np.frombuffer(stream, [("time", "f8"), ("value", "f8"), ("cell", "u4"), ("space", "u2"), ("port", "u2")])
    chosen = every[(every["space"] == space) & (every["port"] == port)]
    changes = np.empty(len(chosen), [("time", "f8"), ("cell", "i4", (len(shape),)), ("value", "f8")])
    changes["time"], changes["value"] = chosen["time"], chosen["value"]
    changes["cell"] = np.transpose(np.unravel_index(chosen["cell"], shape))
    return changes


def read_counters(sim: int, rank: int = ALL_RANKS) -> dict[str, float]:
    counters = {from_c(name): lib.weft_statistic(sim, rank, name) for name in listed(lib.weft_statistic_name)}
    return {name: value if name.endswith("_seconds") or math.isnan(value) else int(value)
            for name, value in counters.items()}


def read_statistics(sim: int) -> dict[str, Any]:
    names = [option.contents.name for option in listed(lib.weft_option_at)]
    return {"digest": f"{lib.weft_result_digest(sim):016x}", **read_counters(sim),
            "options": {from_c(name): from_c(lib.weft_get(sim, name)) for name in names},
            "ranks": [read_counters(sim, rank) for rank in range(lib.weft_ranks(sim))]}
