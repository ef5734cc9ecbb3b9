"""The C functions and structures that the package uses, as in the public headers and bridge/bridge.h."""
from __future__ import annotations

import ctypes
import os
from collections.abc import Callable, Iterator
from ctypes import POINTER, c_bool, c_char_p, c_double, c_int, c_int32, c_size_t, c_uint32, c_uint64, c_void_p
from typing import Any

from .errors import UsageError

BUSY, IDLE, PAUSED = 1, 2, 3
USAGE_ERROR, MODEL_ERROR = -1, -2
ALL_RANKS = -1
TOP = 0
ALLOW_PROGRAMS = 1
LOG, OUTPUTS, CHANGES, STDOUT, STDERR = range(5)


class Option(ctypes.Structure):
    _fields_ = [("name", c_char_p), ("values", c_char_p), ("initial", c_char_p), ("help", c_char_p)]


class SpaceInfo(ctypes.Structure):
    """The start of weft_space_info."""
    _fields_ = [("name", c_char_p),
                *((name, c_size_t) for name in "dimensions cells neighbors ports variables rules tiles".split()),
                ("extent", POINTER(c_int32))]


class Port(ctypes.Structure):
    _fields_ = [("name", c_char_p), ("type", c_char_p), ("size", c_size_t)]


class Input(ctypes.Structure):
    _fields_ = [("port", c_size_t), ("data", c_void_p), ("size", c_size_t)]


class Band(ctypes.Structure):
    _fields_ = [("low", c_double), ("high", c_double), ("rgb", ctypes.c_uint8 * 3)]


class Made(ctypes.Structure):
    """The start of weft_made."""
    _fields_ = [("type", c_void_p), ("parameters", c_void_p), ("parameters_size", c_size_t)]


AtomicFunction = ctypes.CFUNCTYPE(c_double, c_int, c_void_p, c_double, c_void_p, c_size_t)
MakeFunction = ctypes.CFUNCTYPE(None, c_void_p, c_void_p, POINTER(Made))

_pointer, _text, _status, _size = c_void_p, c_char_p, c_int, c_size_t

# Each function's result, and then its arguments. Those of a printf-like function end at the format.
_SIGNATURES: dict[str, tuple[Any, ...]] = {
    "version": (_text,),
    "error": (_text, _pointer),
    "raise": (_status, _pointer, _status, _text),
    "set": (_status, _pointer, _text, _text),
    "get": (_text, _pointer, _text),
    "option_at": (POINTER(Option), _size),
    "use_mpi": (_status, _pointer),
    "process": (c_int, _pointer),
    "processes": (c_int, _pointer),
    "ranks": (c_int, _pointer),
    "place": (_status, _pointer, c_uint32, c_int),
    "now": (c_double, _pointer),
    "fail": (None, _pointer, _text),
    "stop": (None, _pointer),
    "stopped": (c_bool, _pointer),
    "random": (c_double, _pointer),
    "random_below": (c_uint64, _pointer, c_uint64),
    "random_exponential": (c_double, _pointer, c_double),
    "random_normal": (c_double, _pointer, c_double, c_double),
    "request": (_status, _pointer, c_double, c_bool),
    "pause": (None, _pointer),
    "granted": (c_double, _pointer),
    "next_time": (c_double, _pointer),
    "finish": (_status, _pointer),
    "checkpoint": (_status, _pointer, _text, _text, _size),
    "read_note": (_status, _pointer, _text, POINTER(_pointer), POINTER(_size)),
    "resume": (_status, _pointer, _text),
    "write": (None, _pointer, _text, _size),
    "result_digest": (c_uint64, _pointer),
    "statistic_name": (_text, _size),
    "statistic": (c_double, _pointer, c_int, _text),
    "agree": (_status, _pointer, _status),
    "sum": (_status, _pointer, POINTER(c_uint64), _size),
    "post": (_status, _pointer, c_int, _text, _size),
    "collect": (_pointer, _pointer, POINTER(c_int), POINTER(_size)),

    "devs_add_coupled": (c_int32, _pointer, c_int32, _text),
    "devs_add_atomic": (c_int32, _pointer, c_int32, _text, _pointer, _pointer, _size),
    "devs_add_input": (_status, _pointer, c_int32, POINTER(Port)),
    "devs_add_output": (_status, _pointer, c_int32, POINTER(Port)),
    "devs_couple": (_status, _pointer, c_int32, _text, c_int32, _text),
    "devs_inject": (_status, _pointer, c_double, _text, _text, _size),
    "devs_put": (None, _pointer, _size, _text, _size),

    "cells_create": (_pointer, _pointer),
    "cells_devs": (_pointer, _pointer),
    "cells_set": (_status, _pointer, _text, _text),
    "cells_option_at": (POINTER(Option), _size),
    "cells_load": (_status, _pointer, _text),
    "cells_diagnostics": (_text, _pointer),
    "cells_file_at": (_text, _pointer, _size),
    "cells_build": (_status, _pointer),
    "cells_start": (_status, _pointer),
    "cells_tiling": (_pointer, _pointer, POINTER(_size)),
    "cells_set_tiling": (_status, _pointer, _text, _size),
    "cells_space_at": (POINTER(SpaceInfo), _pointer, _size),
    "cells_plane_at": (_text, _pointer, _size, _size),
    "cells_set_plane": (_status, _pointer, _size, _text, _pointer, _size),
    "cells_read_plane": (_status, _pointer, _size, _text, _size, _size, _pointer),
    "cells_register_maker": (_status, _pointer, _text, MakeFunction, _pointer),
    "cells_read_palette": (POINTER(Band), _pointer, _text, POINTER(_size)),
    "setting_number": (c_double, _pointer, _text, c_double),
    "setting_time": (c_double, _pointer, _text, c_double),
    "setting_text": (_text, _pointer, _text, _text),
    "setting_error": (None, _pointer, _text, _text),
    "settings_name": (_text, _pointer),
    "parse_time": (_text, _text, POINTER(c_double)),
    "coupling_register": (_status, _pointer, _pointer, ctypes.c_uint),

    "bridge_close_at_exit": (None,),
    "bridge_open": (_pointer,),
    "bridge_close": (None, _pointer),
    "bridge_sim": (_pointer, _pointer),
    "bridge_listen": (None, _pointer, _pointer, c_bool),
    "bridge_take": (_pointer, _pointer, c_int, POINTER(_size)),
    "bridge_steps": (_status, _pointer, c_double),
    "bridge_atomic": (_pointer, _pointer, _text, POINTER(Port), POINTER(Port)),
    "bridge_next_object": (c_uint32, _pointer),
    "bridge_png": (_size, _pointer, c_uint32, c_uint32, _pointer, _size),
}


def _load() -> ctypes.CDLL:
    path = os.path.join(os.path.dirname(os.path.abspath(__file__)), "libweft-python.so")
    if not os.path.exists(path):
        raise ImportError(f"{path} is missing. Run make and put build/python on PYTHONPATH, or install the package.")
    library = ctypes.CDLL(path, os.RTLD_GLOBAL)  # plug-ins call the API without linking to it
    for name, (result, *arguments) in _SIGNATURES.items():
        function = getattr(library, f"weft_{name}")
        function.restype, function.argtypes = result, arguments
    return library


lib = _load()


def listed(item_at: Callable[..., Any], *arguments: object) -> Iterator[Any]:
    """What a C function gives from index 0 until it returns NULL."""
    index = 0
    while item := item_at(*arguments, index):
        yield item
        index += 1


def to_c(text: str | os.PathLike[str]) -> bytes:
    encoded = os.fsencode(text)
    if b"\0" in encoded:
        raise UsageError(f"{text!r} has a NUL character in it")
    return encoded


def from_c(text: bytes) -> str:
    return text.decode(errors="replace")


def bytes_at(address: int | None, size: int) -> bytes:
    """Unlike ctypes.string_at, this takes more than 2 GiB."""
    return bytes((ctypes.c_char * size).from_address(address)) if address and size else b""
