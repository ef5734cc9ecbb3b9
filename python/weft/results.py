"""What a model reports about itself and its run."""
from __future__ import annotations

import math
import struct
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


class OutputLog:
    """Outputs as the library keeps them. Making Python objects of them costs more than simulating them, so it waits
    until they are asked for."""

    _HEADER = struct.Struct("dII")

    def __init__(self) -> None:
        self.unread = bytearray()
        self._read: list[Output] = []

    def read(self) -> list[Output]:
        stream, self.unread, at = bytes(self.unread), bytearray(), 0
        while at < len(stream):
            time, name_size, value_size = self._HEADER.unpack_from(stream, at)
            name_at = at + self._HEADER.size
            value_at = name_at + name_size
            at = value_at + value_size
            self._read.append(Output(time, from_c(stream[name_at:value_at]), decode(stream[value_at:at])))
        return self._read


class Result:
    """A finished run. `stats` has the counters that --stats writes, and each rank's under "ranks"."""

    def __init__(self, time: float, outputs: OutputLog, stats: dict[str, Any]) -> None:
        self.digest: str = stats["digest"]
        self.time = time
        self.stats = stats
        self._outputs = outputs

    @property
    def outputs(self) -> list[Output]:
        return self._outputs.read()

    def __repr__(self) -> str:
        return f"<weft.Result at {self.time:g} ms: digest {self.digest}>"


def read_spaces(cells: int) -> tuple[Space, ...]:
    return tuple(Space(from_c(info.contents.name), tuple(info.contents.extent[:info.contents.dimensions]),
                       tuple(map(from_c, listed(lib.weft_cells_plane_at, cells, index))))
                 for index, info in enumerate(listed(lib.weft_cells_space_at, cells)))


def read_changes(stream: bytes | bytearray, space: int, port: int, shape: tuple[int, ...]) -> NDArray[Any]:
    import numpy as np
    every = np.frombuffer(stream, [("time", "f8"), ("value", "f8"), ("cell", "u4"), ("space", "u2"), ("port", "u2")])
    chosen = every[(every["space"] == space) & (every["port"] == port)]
    changes = np.empty(len(chosen), [("time", "f8"), ("cell", "i4", (len(shape),)), ("value", "f8")])
    changes["time"], changes["value"] = chosen["time"], chosen["value"]
    changes["cell"] = np.transpose(np.unravel_index(chosen["cell"], shape))
    return changes


_STATISTICS = {from_c(name): name for name in listed(lib.weft_statistic_name)}
_OPTIONS = {from_c(option.contents.name): option.contents.name for option in listed(lib.weft_option_at)}


def read_counters(sim: int, rank: int = ALL_RANKS) -> dict[str, float]:
    counters = {name: lib.weft_statistic(sim, rank, in_c) for name, in_c in _STATISTICS.items()}
    return {name: value if name.endswith("_seconds") or math.isnan(value) else int(value)
            for name, value in counters.items()}


def read_statistics(sim: int) -> dict[str, Any]:
    return {"digest": f"{lib.weft_result_digest(sim):016x}", **read_counters(sim),
            "options": {name: from_c(lib.weft_get(sim, in_c)) for name, in_c in _OPTIONS.items()},
            "ranks": [read_counters(sim, rank) for rank in range(lib.weft_ranks(sim))]}
