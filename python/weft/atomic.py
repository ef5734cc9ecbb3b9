"""Parallel DEVS atomics written in Python."""
from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Optional, Union

from ._library import lib
from .errors import UsageError
from .values import Value

Bag = list[tuple[str, Value]]
Outputs = Optional[Union[Mapping[str, object], Iterable[tuple[str, object]]]]


class Time(float):
    """Marks a constructor's parameter that a model file gives as hh:mm:ss:mmm or milliseconds."""


class Atomic:
    """Subclass it, name the ports, and override the functions that you need. Its attributes are its state.

    It is never rolled back, so its functions may print or write files. Under mpiexec it runs on process 0.
    """

    inputs: Sequence[str] = ()
    outputs: Sequence[str] = ()

    # The weft_object, during a call of one of the functions below.
    _kernel_object: int | None = None

    def start(self) -> None:
        """Runs at time 0, and not on a resume. Unlike the constructor, it can draw random numbers."""

    def time_advance(self) -> float:
        """Milliseconds from the last transition to the next internal one, or math.inf if passive."""
        return math.inf

    def output(self) -> Outputs:
        """What to send just before an internal transition: a dict by port, or (port, value) pairs."""
        return None

    def internal(self) -> None:
        """The transition when the time advance runs out."""

    def external(self, elapsed: float, bag: Bag) -> None:
        """The transition on inputs, which are (port, value) pairs, `elapsed` after the last one."""

    def confluent(self, bag: Bag) -> None:
        """The transition when inputs come just as the time advance runs out."""
        self.internal()
        self.external(0.0, bag)

    def _object(self) -> int:
        if self._kernel_object is None:
            raise UsageError("the time and random numbers exist only while Weft calls the atomic, from start() on")
        return self._kernel_object

    @property
    def now(self) -> float:
        return float(lib.weft_now(self._object()))

    def stop(self) -> None:
        """Ends the run in good order."""
        lib.weft_stop(self._object())

    def random(self) -> float:
        """A draw in [0, 1) from the atomic's own stream, which the model's seed fixes."""
        return float(lib.weft_random(self._object()))

    def random_below(self, bound: int) -> int:
        if not 0 < bound < 2**64:
            raise UsageError(f"the bound of a draw must be from 1 to 2**64 - 1, not {bound}")
        return int(lib.weft_random_below(self._object(), bound))

    def random_exponential(self, mean: float) -> float:
        return float(lib.weft_random_exponential(self._object(), mean))

    def random_normal(self, mean: float, deviation: float) -> float:
        return float(lib.weft_random_normal(self._object(), mean, deviation))
