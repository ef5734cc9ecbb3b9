"""Gives the library a model's Python atomics, and answers its calls to them."""
from __future__ import annotations

import ctypes
import math
import warnings
import weakref
from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

from . import _library
from ._job import Simulation
from ._library import bytes_at, from_c, lib, to_c
from .atomic import Atomic, Bag, Time
from .coupled import Coupled
from .errors import ModelWarning, OutOfMemory, UsageError
from .values import decode, encode

if TYPE_CHECKING:  # slow to import, so like pickle it waits until a model has Python atomics
    import inspect

INIT, OUTPUT, INTERNAL, EXTERNAL, CONFLUENT, PACK, UNPACK = range(7)
POINTER_SIZE = ctypes.sizeof(ctypes.c_void_p)

# The atomics that a model has started, by id, as one need not be hashable.
_started: weakref.WeakValueDictionary[int, Atomic] = weakref.WeakValueDictionary()


def _names(ports: Sequence[str]) -> list[str]:
    """Takes "in out" too, and so ("out"), which was meant as a tuple."""
    return ports.split() if isinstance(ports, str) else list(ports)


def _message(error: BaseException) -> bytes:
    return f"{type(error).__name__}: {error}".encode(errors="replace")


class Driver:
    """One atomic, as the library calls it. No exception may pass through C, so the first is kept in `failures`."""

    def __init__(self, atomic: Atomic, everyone: list[Atomic], failures: list[BaseException]) -> None:
        self.atomic, self.everyone, self.failures = atomic, everyone, failures
        self.inputs, self.outputs = _names(atomic.inputs), _names(atomic.outputs)
        self.packed = b""  # the first driver's holds the state of every atomic

    def __call__(self, call: int, subject: int, elapsed: float, data: int | None, count: int) -> float:
        try:
            if call == PACK:
                lib.weft_write(subject, self.packed, len(self.packed))
                return 0
            if call == UNPACK:
                if count:
                    from ._states import restore
                    restore(self.everyone, bytes_at(data, count))
                return 1
            return self._transit(call, subject, elapsed, data or 0, count)
        except BaseException as error:
            self.failures.append(error)
            if call not in (PACK, UNPACK):
                lib.weft_fail(subject, b"%s", _message(error))
            return math.inf

    def _transit(self, call: int, subject: int, elapsed: float, bag: int, count: int) -> float:
        atomic = self.atomic
        atomic._kernel_object = subject
        try:
            if call == OUTPUT:
                self._send(subject)
                return 0
            if call == INIT:
                atomic.start()
            elif call == INTERNAL:
                atomic.internal()
            elif call == EXTERNAL:
                atomic.external(elapsed, self._read(bag, count))
            else:
                atomic.confluent(self._read(bag, count))
            return float(atomic.time_advance())
        finally:
            del atomic._kernel_object

    def _read(self, bag: int, count: int) -> Bag:
        return [(self.inputs[item.port], decode(bytes_at(item.data, item.size)))
                for item in (_library.Input * count).from_address(bag)]

    def _send(self, subject: int) -> None:
        outputs = self.atomic.output()
        for port, value in outputs.items() if isinstance(outputs, Mapping) else () if outputs is None else outputs:
            if port not in self.outputs:
                raise UsageError(f"there is no output port {port!r}; the outputs are {self.outputs}")
            data = encode(value)
            lib.weft_devs_put(subject, self.outputs.index(port), data, len(data))


def _setting(settings: int, parameter: inspect.Parameter) -> object:
    """A constructor's argument from the atomic's section, read as its annotation or else its default suggests."""
    key, required = to_c(parameter.name), parameter.default is parameter.empty
    annotation = parameter.annotation if parameter.annotation is not parameter.empty else type(parameter.default)
    kind = getattr(annotation, "__name__", str(annotation)).split(" |")[0].rpartition(".")[2]
    if kind == "str":
        word = lib.weft_setting_text(settings, key, None if required else b"")
        return from_c(word) if word else parameter.default
    absent = -math.inf
    read = lib.weft_setting_time if kind == Time.__name__ else lib.weft_setting_number
    number = read(settings, key, math.nan if required else absent)
    if number == absent:
        return parameter.default
    return int(number) if kind == "int" and number.is_integer() else bool(number) if kind == "bool" else number


class Atomics:
    """All of one model's Python atomics. It keeps alive whatever the library holds a pointer to."""

    def __init__(self, simulation: Simulation, cells: int) -> None:
        self._simulation, self._cells = simulation, cells
        self._kept: list[object] = []
        self._drivers: dict[int, Driver] = {}  # by kernel object
        self._everyone: list[Atomic] = []
        self.by_name: dict[str, Atomic] = {}
        self.failures: list[BaseException] = []

    def _type(self, atomic: Atomic, lowered: bool) -> int:
        def ports(names: Sequence[str]) -> ctypes.Array[_library.Port]:
            listed = [_library.Port(to_c(name.lower() if lowered else name)) for name in _names(names)]
            return (_library.Port * (len(listed) + 1))(*listed)

        arguments = to_c(type(atomic).__name__), ports(atomic.inputs), ports(atomic.outputs)
        self._kept.append(arguments)
        address: int = lib.weft_bridge_atomic(self._simulation.sim, *arguments)
        if not address:
            raise OutOfMemory("out of memory")
        return address

    def _adopt(self, name: str, atomic: Atomic) -> int:
        """Returns the address of the parameters of the atomic that is to be added next."""
        driver = Driver(atomic, self._everyone, self.failures)
        self._drivers[lib.weft_bridge_next_object(self._simulation.sim)] = driver
        self._everyone.append(atomic)
        function = _library.AtomicFunction(driver)
        self._kept.append(function)
        self.by_name[name] = atomic
        return ctypes.addressof(function)

    def _make(self, kind: type[Atomic], _: None, settings: int, made: Any) -> None:
        try:
            import inspect
            wanted = [parameter for parameter in inspect.signature(kind).parameters.values()
                      if parameter.kind in (parameter.POSITIONAL_OR_KEYWORD, parameter.KEYWORD_ONLY)]
            atomic = kind(**{each.name: _setting(settings, each) for each in wanted})
            made.contents.type = self._type(atomic, lowered=True)
            made.contents.parameters = self._adopt(from_c(lib.weft_settings_name(settings)), atomic)
            made.contents.parameters_size = POINTER_SIZE
        except BaseException as error:
            self.failures.append(error)
            made.contents.type = None
            lib.weft_setting_error(settings, None, _message(error))

    def load(self, path: bytes, kinds: Sequence[type[Atomic]]) -> int:
        """Loads a model file in which `name@Kind` makes an instance of one of these classes."""
        makers = []  # they refer to self, so keeping them would keep the model until the next full collection
        for kind in kinds:
            if not (isinstance(kind, type) and issubclass(kind, Atomic)):
                raise UsageError(f"atomics must be subclasses of weft.Atomic, not {kind!r}")
            makers.append((to_c(kind.__name__), _library.MakeFunction(partial(self._make, kind))))
            self._simulation.check(lib.weft_cells_register_maker(self._cells, *makers[-1], None))
        return int(lib.weft_cells_load(self._cells, path))

    def add(self, coupled: Coupled, model: int = _library.TOP, prefix: str = "") -> None:
        devs, check = lib.weft_cells_devs(self._cells), self._simulation.check
        for add_port, ports in (lib.weft_devs_add_input, coupled.inputs), (lib.weft_devs_add_output, coupled.outputs):
            for port in _names(ports):
                check(add_port(devs, model, _library.Port(to_c(port))))
        parts = {"": model}
        for name, part in coupled.components.items():
            if isinstance(part, Coupled):
                parts[name] = check(lib.weft_devs_add_coupled(devs, model, to_c(name)))
                self.add(part, parts[name], f"{prefix}{name}.")
            elif not isinstance(part, Atomic):
                raise UsageError(f"{name} must be an instance of weft.Atomic or weft.Coupled, not {part!r}")
            elif any(atomic is part for atomic in self._everyone):
                raise UsageError(f"{name} is the same object as another component; make one for each")
            else:
                parts[name] = check(lib.weft_devs_add_atomic(devs, model, to_c(name), self._type(part, lowered=False),
                                                             self._adopt(prefix + name, part), POINTER_SIZE))

        def end(text: str) -> tuple[int, bytes]:
            name, _, port = text.rpartition(".")
            if name not in parts:
                raise UsageError(f"the link at '{text}' names no component; there are {list(coupled.components)}")
            return parts[name], to_c(port)

        for source, target in coupled.links:
            check(lib.weft_devs_couple(devs, *end(source), *end(target)))

    def place_on_first_rank(self) -> None:
        """There the script can read their attributes, and they share one interpreter's data and files."""
        for kernel_object in self._drivers:
            self._simulation.check(lib.weft_place(self._simulation.sim, kernel_object, 0))

    def note_start(self) -> None:
        """Running a notebook's cell again easily gives a new model the spent atomics of the last."""
        spent = [name for name, atomic in self.by_name.items() if id(atomic) in _started]
        _started.update({id(atomic): atomic for atomic in self._everyone})
        if spent:
            warnings.warn(f"{spent[0]} has run in another model, and starts as that left it; make new atomics for "
                          "each Model", ModelWarning, stacklevel=4)

    def pack(self) -> int:
        """Pickles them before a checkpoint begins, so that one that cannot be does not replace a good file."""
        if not self._drivers:
            return 0
        from ._states import dump
        try:
            next(iter(self._drivers.values())).packed = dump(self._everyone)
        except Exception as error:
            message = f"an attribute of a Python atomic cannot go into a checkpoint: {error}"
            return int(getattr(lib, "weft_raise")(self._simulation.sim, _library.USAGE_ERROR, b"%s",
                                                  message.encode(errors="replace")))
        return 0
