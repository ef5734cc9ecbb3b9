"""Weft from Python: cell models and DEVS atomics on a Time Warp kernel. Times are in milliseconds.

    model = weft.Model("fire.ma", seed=1, define={"WIND": 3})
    model.advance(60_000)
    model.grid()
    model.finish().digest

Under mpiexec every process runs the same script, makes the same calls and gets the same results.
"""
from ._job import process, processes
from ._library import lib as _lib
from .atomic import Atomic, Time
from .coupled import Coupled
from .errors import Error, FileError, ModelError, ModelWarning, OutOfMemory, UsageError
from .model import Model
from .picture import Picture
from .results import Output, Result, Space
from .study import Run, sweep
from .values import Value

__version__: str = _lib.weft_version().decode()
__all__ = ["Atomic", "Coupled", "Error", "FileError", "Model", "ModelError", "ModelWarning", "OutOfMemory", "Output",
           "Picture", "Result", "Run", "Space", "Time", "UsageError", "Value", "process", "processes", "sweep"]
