"""A model and its run."""
from __future__ import annotations

import array
import ctypes
import math
import os
import sys
import warnings
import zlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, Union

from . import _job, _library, results
from ._atomics import Atomics
from ._library import bytes_at, from_c, lib, listed, to_c
from .atomic import Atomic
from .coupled import Coupled
from .errors import Error, ModelWarning, OutOfMemory, UsageError, error_for
from .picture import Band, Picture
from .results import Output, Result, Space
from .values import encode, macro_text, milliseconds, option_text

if TYPE_CHECKING:  # NumPy takes longer to import than a small model takes to run, so it waits until it is needed
    import numpy as np
    from numpy.typing import ArrayLike, NDArray

Path = Union[str, "os.PathLike[str]"]

# How long the library runs before Python may handle signals.
SLICE_SECONDS = 0.02
MODEL_OPTIONS = {from_c(option.contents.name) for option in listed(lib.weft_cells_option_at)}


class Model:
    """A CD++ model file, or a Coupled of Python atomics, ready to run.

    define: macros, in place of the file's.
    initial: an array for the cells' values, or a dict of them by plane or by (space, plane).
    atomics: Atomic subclasses that the file may use as name@Class.
    plugins: libraries of atomic types.
    allow_programs: let the file start programs and load FMUs.
    resume: a checkpoint to go on from.
    record: keep every cell output, for changes().
    shared: under mpiexec, run on all the processes together. False gives this one a model of its own.
    options: any of the command's for the kernel or the model, such as seed=1, tile=64 or state_saving="copy".
        A list repeats one.
    """

    def __init__(self, source: Path | Coupled, *, define: Mapping[str, object] | None = None,
                 initial: ArrayLike | Mapping[Any, ArrayLike] | None = None, atomics: Sequence[type[Atomic]] = (),
                 plugins: Sequence[Path] = (), allow_programs: bool = False, resume: Path | None = None,
                 record: bool = False, shared: bool = True, **options: object) -> None:
        self._simulation = _job.Simulation(shared)
        self._cells_address: int = lib.weft_cells_create(self._sim)
        if not self._cells_address:
            raise OutOfMemory("out of memory")
        self._atomics = Atomics(self._simulation, self._cells)
        self._path = None if isinstance(source, Coupled) else os.fspath(source)
        self._started = self._running = self._pause_may_linger = False
        self._diagnostics_seen = self._checksum = 0
        self._outputs = results.OutputLog()
        self._changes = bytearray() if record else None
        self._result: Result | None = None

        if plugins or allow_programs:  # foreign code may crash on a state that only speculation reaches
            options.setdefault("guard", True)
        self._configure(options, define or {})
        lib.weft_bridge_listen(self._simulation.run, self._cells, record)
        if isinstance(source, Coupled):
            self._atomics.add(source)
        else:
            self._register_types(plugins, allow_programs)
            with self._calling():
                self._load(to_c(source), atomics)
        self._atomics.place_on_first_rank()
        self.spaces: tuple[Space, ...] = results.read_spaces(self._cells)
        for key, values in initial.items() if isinstance(initial, Mapping) else [(None, initial)]:
            if values is not None:
                self.set_grid(values, *(key[::-1] if isinstance(key, tuple) else (key,)))
        if resume is not None:
            self.resume(resume)

    @property
    def _sim(self) -> int:
        return self._simulation.sim

    @property
    def _cells(self) -> int:
        return self._simulation.own(self._cells_address)

    # ---- Loading

    def _configure(self, options: Mapping[str, object], define: Mapping[str, object]) -> None:
        settings = [(name.replace("_", "-"), option_text(value)) for name, given in options.items()
                    for value in (given if isinstance(given, (list, tuple)) else [given]) if value is not None]
        for name, text in settings + [("define", f"{name}={macro_text(value)}") for name, value in define.items()]:
            self._simulation.check(lib.weft_cells_set(self._cells, to_c(name), to_c(text)) if name in MODEL_OPTIONS
                                   else lib.weft_set(self._sim, to_c(name), to_c(text)))
            if name in ("seed", "define"):
                self._note_given(to_c(text))

    def _note_given(self, data: bytes) -> None:
        """For what every process must be given alike, as each fills its own cells from its own copy."""
        if self._simulation.shared:
            self._checksum = zlib.crc32(data, self._checksum)

    def _register_types(self, plugins: Sequence[Path], allow_programs: bool) -> None:
        flags = _library.ALLOW_PROGRAMS if allow_programs else 0
        self._simulation.check(lib.weft_coupling_register(self._sim, self._cells, flags))
        for path in [plugins] if isinstance(plugins, (str, os.PathLike)) else plugins:
            try:
                entry = ctypes.CDLL(os.path.abspath(path)).weft_plugin
            except (OSError, AttributeError) as error:
                raise UsageError(f"cannot load the plug-in: {error}") from None
            self._simulation.check(entry(ctypes.c_void_p(self._cells)))

    def _load(self, path: bytes, atomics: Sequence[type[Atomic]]) -> None:
        status = lib.weft_agree(self._sim, self._atomics.load(path, atomics))
        if status < 0:
            diagnostics = from_c(lib.weft_cells_diagnostics(self._cells)).rstrip()
            raise error_for(status, diagnostics if "error:" in diagnostics else from_c(lib.weft_error(self._sim)))
        self._pass_on_messages()

    def _pass_on_messages(self) -> None:
        """Writes what C++ atomics have printed, and issues the library's warnings."""
        for stream, file in (_library.STDOUT, sys.stdout), (_library.STDERR, sys.stderr):
            if text := self._simulation.take(stream):
                file.write(from_c(text))
        diagnostics = lib.weft_cells_diagnostics(self._cells)
        messages = self._simulation.take(_library.LOG).split(b"\0")
        if not lib.weft_process(self._sim):
            messages.insert(0, diagnostics[self._diagnostics_seen:].rstrip())
        self._diagnostics_seen = len(diagnostics)
        for message in filter(None, messages):
            warnings.warn(from_c(message), ModelWarning, stacklevel=4)

    @contextmanager
    def _calling(self) -> Iterator[None]:
        """Around a call that may run Python atomics. One's exception becomes the cause of the model's failure."""
        if self._running:
            raise UsageError("the model is running: it cannot be used from an atomic, or from another thread")
        self._running = True
        try:
            yield
        except Error as error:
            self._diagnostics_seen = len(lib.weft_cells_diagnostics(self._cells))  # or they would come as warnings
            if not self._atomics.failures:
                raise
            cause = self._atomics.failures[0]
            self._atomics.failures.clear()
            if isinstance(cause, Exception):
                raise error from cause
            raise cause from None
        finally:
            self._running = False

    def _start(self) -> None:
        if not self._started:
            if self._simulation.shared and _job.add_up(self._checksum)[0] != self._checksum * _job.processes():
                raise UsageError("the processes were given different seeds, macros or initial arrays; seed NumPy "
                                 "alike on all, or give each a model of its own with shared=False")
            self._atomics.note_start()
            self._simulation.agree(lib.weft_cells_build(self._cells))
            self._started = True
            self._simulation.agree(lib.weft_cells_start(self._cells))

    # ---- Planes

    def _find(self, plane: str | None, space: str | None) -> tuple[int, bytes | None]:
        """With no space named, it is the first that has the plane."""
        found = [index for index, each in enumerate(self.spaces) if space is None or each.name == space.lower()]
        if not found:
            raise UsageError(f"there is no cell space named '{space}'; there are {[s.name for s in self.spaces]}"
                             if self.spaces else "the model has no cell space")
        if plane is None:
            return found[0], None
        having = [index for index in found if {plane.lower(), "$" + plane.lower()} & set(self.spaces[index].planes)]
        return (having or found)[0], to_c(plane.lower())

    def set_grid(self, values: ArrayLike, plane: str | None = None, space: str | None = None) -> None:
        """Sets the initial values of the cells, or of a port or state variable, before the run starts.

        NaN and masked entries are ?. A single number goes to every cell.
        """
        import numpy as np
        index, name = self._find(plane, space)
        about = self.spaces[index]
        given = np.asarray(values)
        if given.dtype.kind not in "biuf":
            raise UsageError(f"initial values must be real numbers, not {given.dtype}")
        if given.ndim and given.shape != about.shape:
            raise UsageError(f"the array's shape is {given.shape}, but {about.name}'s is {about.shape}")
        numbers = np.ascontiguousarray(np.broadcast_to(given, about.shape), np.float64)
        if isinstance(values, np.ma.MaskedArray):
            numbers = np.where(values.mask, np.nan, numbers)
        data = numbers.tobytes()
        with self._calling():
            self._simulation.check(lib.weft_cells_set_plane(self._cells, index, name, data, numbers.size))
        self._note_given(data)

    def grid(self, plane: str | None = None, space: str | None = None) -> NDArray[np.float64]:
        """A copy of the committed values of the cells, or of a port or state variable. NaN is ?."""
        import numpy as np
        index, name = self._find(plane, space)
        values = np.empty(self.spaces[index].shape)
        with self._calling():
            self._simulation.check(lib.weft_cells_read_plane(self._cells, index, name, 0, values.size,
                                                             values.ctypes.data))
        return values

    def changes(self, port: str = "out", space: str | None = None) -> NDArray[Any]:
        """With record=True, a port's outputs so far, in the log's order, as records of time, cell and value."""
        if self._changes is None:
            raise UsageError("cell outputs are kept only by a Model made with record=True")
        index, _ = self._find(port, space)
        about = self.spaces[index]
        if port.lower() not in about.planes or port.startswith("$"):
            raise UsageError(f"{about.name} has no port named '{port}'")
        return results.read_changes(self._changes, index, about.planes.index(port.lower()), about.shape)

    def picture(self, plane: str | None = None, space: str | None = None, palette: Path | None = None) -> Picture:
        """The grid in the colours of a CD++ palette file, or in colours chosen for its values."""
        if palette is None:
            return Picture(self.grid(plane, space))
        count = ctypes.c_size_t()
        with self._calling():
            read = lib.weft_cells_read_palette(self._cells, to_c(palette), count)
            if not read:
                self._simulation.check(_library.USAGE_ERROR)
            self._pass_on_messages()
        bands = [Band(each.low, each.high, int.from_bytes(each.rgb, "big")) for each in read[:count.value]]
        return Picture(self.grid(plane, space), bands)

    def _repr_png_(self) -> bytes | None:
        return self.picture().png() if self.spaces else None

    # ---- Running

    @property
    def time(self) -> float:
        """Everything up to and including this time is committed. It is -inf before the first advance."""
        return float(lib.weft_granted(self._sim))

    @property
    def next_time(self) -> float:
        """The earliest that anything more can happen, or inf if nothing will."""
        return float(lib.weft_next_time(self._sim))

    @property
    def stopped(self) -> bool:
        """Whether the model has ended the run itself, so that advancing does nothing more."""
        return bool(lib.weft_stopped(self._sim))

    def advance(self, until: float | str = math.inf, *, to_output: bool = False) -> float:
        """Runs up to and including a time, counted from 0, or else to the end. Returns the committed time.

        With `to_output` it stops sooner if there is an output. Ctrl-C stops it at a committed time, from which
        the model can be read, saved or advanced again.
        """
        goal = milliseconds(until)
        interrupts = _job.Interrupts(self._pause)
        with self._calling(), interrupts.deferred():
            self._start()
            pause_may_linger, self._pause_may_linger = self._pause_may_linger, False
            status = self._grant(goal, to_output)
            interrupted = self._gather(interrupts.count)
            if status == _library.PAUSED and pause_may_linger and not interrupted:
                status = self._grant(goal, to_output)
                interrupted = self._gather(interrupts.count)
            self._pause_may_linger |= interrupted
            self._pass_on_messages()
            self._simulation.check(status)
        if interrupted:
            raise KeyboardInterrupt
        return self.time

    def _pause(self) -> None:
        """A pause that comes as a request ends stops the next one instead, which then has to be made again."""
        self._pause_may_linger = True
        lib.weft_pause(self._sim)

    def _grant(self, goal: float, to_output: bool) -> int:
        sim = self._sim
        status: int = lib.weft_request(sim, goal, to_output)
        if status < 0 or goal == self.time:
            return status
        status = _library.BUSY
        try:
            while status in (_library.BUSY, _library.IDLE):
                status = lib.weft_bridge_steps(sim, SLICE_SECONDS)
        except BaseException:  # from a signal handler of the script's own, such as a time-out
            if not self._simulation.shared:
                self._pause()
                lib.weft_bridge_steps(sim, math.inf)
                self._gather(0)
            raise
        return status

    def _gather(self, interrupts: int) -> bool:
        """Takes the outputs, which come to process 0, and returns whether any process was interrupted."""
        outputs, changes = self._simulation.take(_library.OUTPUTS), self._simulation.take(_library.CHANGES)
        if self._simulation.shared:
            interrupts, size = _job.add_up(interrupts, len(outputs) + len(changes))
            if size:
                outputs, changes = _job.share((outputs, changes))[0]
        self._outputs.unread += outputs
        if self._changes is not None:
            self._changes += changes
        return interrupts > 0

    def inject(self, time: float | str, port: str, value: object) -> None:
        """Gives a number or a tuple to an input of the top model, at a time after the committed one."""
        data, name = encode(value), port.lower() if self._path else port
        with self._calling():
            self._start()
            self._simulation.check(lib.weft_devs_inject(lib.weft_cells_devs(self._cells), milliseconds(time),
                                                        to_c(name), data, len(data)))

    @property
    def outputs(self) -> list[Output]:
        """The top model's committed outputs, since the start or the resume."""
        return self._outputs.read()

    @property
    def atomics(self) -> dict[str, Atomic]:
        """The Python atomics by name. Under mpiexec only process 0's take part in the run."""
        return self._atomics.by_name

    @property
    def stats(self) -> dict[str, Any]:
        """This process's counters so far, or once finished the whole run's."""
        return self._result.stats if self._result else results.read_counters(self._sim)

    def finish(self) -> Result:
        """Ends the run at the committed time. The planes can still be read."""
        if not self._result:
            with self._calling():
                self._start()
                self._simulation.check(lib.weft_finish(self._sim))
            self._result = Result(self.time, self._outputs, results.read_statistics(self._sim))
            self._pass_on_messages()
        return self._result

    def run(self, until: float | str = math.inf) -> Result:
        """advance() and finish() in one."""
        self.advance(until)
        return self.finish()

    # ---- Checkpoints. As in the command's, the note is JSON with the tiling, so each opens the other's.

    def checkpoint(self, path: Path) -> None:
        """Saves the state at the committed time, replacing the file in one step."""
        import json
        inputs = listed(lib.weft_cells_file_at, self._cells)
        if os.path.exists(path) and not os.path.isfile(path):
            raise UsageError(f"cannot write the checkpoint {path}: it is not a regular file")
        if os.path.exists(path) and any(os.path.exists(each) and os.path.samefile(each, path) for each in inputs):
            raise UsageError(f"the checkpoint {path} is also an input, and would be overwritten")
        with self._calling():
            self._start()
            size = ctypes.c_size_t()
            tiling = array.array("i", bytes_at(lib.weft_cells_tiling(self._cells, size), size.value))
            note = json.dumps({"tiling": tiling.tolist()}).encode()
            self._simulation.agree(self._atomics.pack())
            self._simulation.check(lib.weft_checkpoint(self._sim, to_c(path), note, len(note)))

    def resume(self, path: Path) -> None:
        """Starts from a checkpoint of the same model, macros, initial arrays and seed, on any number of ranks."""
        import json
        if self._started:
            raise UsageError("the model has already started; make a new one to resume")
        note, size = ctypes.c_void_p(), ctypes.c_size_t()
        self._simulation.agree(lib.weft_read_note(self._sim, to_c(path), note, size))
        try:
            tiling = array.array("i", json.loads(bytes_at(note.value, size.value))["tiling"]).tobytes()
        except (ValueError, LookupError, TypeError, OverflowError):
            raise UsageError(f"the checkpoint {path} was not made by weft run or by this package") from None
        self._started = True
        status = lib.weft_cells_set_tiling(self._cells, tiling, len(tiling)) or lib.weft_cells_build(self._cells)
        if lib.weft_agree(self._sim, status) < 0:
            raise UsageError(f"cannot resume from {path}: {from_c(lib.weft_error(self._sim))}")
        with self._calling():
            self._simulation.agree(lib.weft_resume(self._sim, to_c(path)))

    # ---- Ending

    def close(self) -> None:
        """Frees the model now, rather than when it is dropped."""
        with self._calling():
            self._simulation.close()

    def __enter__(self) -> Model:
        return self

    def __exit__(self, kind: object, *_: object) -> None:
        if kind is None or not self._simulation.shared:  # else the other processes may not be here to close it too
            self.close()

    def __repr__(self) -> str:
        return f"<weft.Model {self._path or 'of Python atomics'}>"
