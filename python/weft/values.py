"""Python's values as the library takes them: on ports, as times, and as the text of options and macros."""
from __future__ import annotations

import ctypes
import math
import numbers
import struct
from collections.abc import Iterable
from typing import SupportsFloat, Union

from ._library import lib, to_c
from .errors import UsageError

# What travels on a port: a number, NaN for ?, or a tuple of numbers.
Value = Union[float, tuple[float, ...]]
LONGEST_TUPLE = 256


def _number(value: object) -> float:
    if value is None:
        return math.nan
    if not isinstance(value, SupportsFloat):
        raise UsageError(f"a port carries a number or a tuple of numbers, not {value!r}")
    return math.nan if math.isnan(value) else float(value)  # one NaN, for one digest


def encode(value: object) -> bytes:
    """A tuple of n travels as its n doubles followed by n."""
    if not isinstance(value, Iterable) or isinstance(value, (str, bytes)) or getattr(value, "ndim", 1) == 0:
        return struct.pack("d", _number(value))
    items = [_number(item) for item in value]
    if not 0 < len(items) <= LONGEST_TUPLE:
        raise UsageError(f"a tuple has from 1 to {LONGEST_TUPLE} numbers, not {len(items)}")
    return struct.pack(f"{len(items) + 1}d", *items, len(items))


def decode(data: bytes) -> Value:
    items: tuple[float, ...] = struct.unpack_from(f"{len(data) // 8}d", data)
    return items[:-1] if len(items) > 1 else items[0] if items else math.nan


def milliseconds(time: float | str) -> float:
    if not isinstance(time, str):
        return float(time)
    text, parsed = to_c(time), ctypes.c_double()
    if lib.weft_parse_time(text, parsed) != b"":
        raise UsageError(f"a time must be hh:mm:ss:mmm or milliseconds, not '{time}'")
    return parsed.value


def _plain(value: object) -> object:
    """NumPy's booleans and arrays as Python's own."""
    return value.tolist() if hasattr(value, "tolist") else value


def macro_text(value: object) -> str:
    """A tuple is written as a cell, (2,3), and a list as one of the rules' tuples, [2,3]."""
    value = _plain(value)
    if isinstance(value, (tuple, list)):
        return ("({})" if isinstance(value, tuple) else "[{}]").format(",".join(map(macro_text, value)))
    if isinstance(value, numbers.Integral):
        return str(int(value))
    if isinstance(value, numbers.Real):
        return "?" if math.isnan(value) else repr(float(value)).removesuffix(".0")
    return "?" if value is None else str(value)


def option_text(value: object) -> str:
    return ("on" if value else "off") if isinstance(_plain(value), bool) else macro_text(value)
