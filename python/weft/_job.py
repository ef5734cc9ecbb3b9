"""The processes that mpiexec started, and the lifetime of the simulations that they share."""
from __future__ import annotations

import ctypes
import itertools
import os
import signal
import threading
import time
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import TypeVar

from ._library import bytes_at, from_c, lib
from .errors import OutOfMemory, UsageError, error_for

T = TypeVar("T")
NAP_SECONDS = 1e-4


def _prefer_shared_memory() -> None:
    """As the command does: on one machine, looking for network devices is most of MPI's start-up."""
    if os.environ.get("MPI_LOCALNRANKS", "") == os.environ.get("PMI_SIZE"):
        os.environ.setdefault("HWLOC_COMPONENTS", "-pci,-linuxio,-x86")
        if os.environ.setdefault("UCX_TLS", "self,sm") == "self,sm":
            os.environ.setdefault("UCX_MM_RX_BUFS_GROW", "128")


def _keep_freed_memory() -> None:
    """Optimistic ranks free and take back their history at every GVT. The command has jemalloc, but glibc would
    return it to the system each time, and the page faults would nearly double the run."""
    trim_threshold, mmap_threshold = -1, -3
    if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
        mallopt(trim_threshold, 256 << 20)
        mallopt(mmap_threshold, 32 << 20)


@cache
def _world() -> int:
    """A simulation with no objects, whose mailbox and sums join the processes."""
    _prefer_shared_memory()
    sim: int = lib.weft_bridge_sim(_open())
    _check(sim, lib.weft_use_mpi(sim))
    lib.weft_bridge_close_at_exit()
    if lib.weft_processes(sim) > 1:
        _keep_freed_memory()
    return sim


def _open() -> int:
    run: int = lib.weft_bridge_open()
    if not run:
        raise OutOfMemory("out of memory")
    return run


def _check(sim: int, status: int) -> int:
    if status < 0:
        raise error_for(status, from_c(lib.weft_error(sim)))
    return status


def process() -> int:
    """This process's number under mpiexec, from 0."""
    return int(lib.weft_process(_world()))


def processes() -> int:
    """How many processes run this script."""
    return int(lib.weft_processes(_world()))


def add_up(*counts: int) -> list[int]:
    """Each count's sum over the processes. Collective."""
    sums = (ctypes.c_uint64 * len(counts))(*counts)
    _check(_world(), lib.weft_sum(_world(), sums, len(counts)))
    return list(sums)


def _post(receiver: int, message: bytes) -> None:
    _check(_world(), lib.weft_post(_world(), receiver, message, len(message)))


def _wait() -> tuple[int, bytes]:
    sender, size = ctypes.c_int(), ctypes.c_size_t()
    while not (address := lib.weft_collect(_world(), sender, size)):
        time.sleep(NAP_SECONDS)
    return sender.value, bytes_at(address, size.value)


def share(mine: T) -> list[T]:
    """What each process passed in, in the order of the processes. Collective."""
    if processes() == 1:
        return [mine]
    import pickle
    if process():
        _post(0, pickle.dumps(mine))
        parts = pickle.loads(_wait()[1])
    else:
        parts = [pickle.dumps(mine), *(part for _, part in sorted(_wait() for _ in range(1, processes())))]
        whole = pickle.dumps(parts)
        for other in range(1, processes()):
            _post(other, whole)
    add_up(0)  # a large message leaves only while its sender is inside the library
    return [pickle.loads(part) for part in parts]


class Interrupts:
    """Counts Ctrl-C instead of raising it, for as long as the library is in the middle of something."""

    def __init__(self, on_first: Callable[[], None]) -> None:
        self.count = 0
        self._on_first = on_first
        self._first_at = 0.0

    def _note(self, *_: object) -> None:
        self.count += 1
        if self.count == 1:
            self._first_at = time.monotonic()
            self._on_first()
        elif time.monotonic() - self._first_at > 1:  # a launcher may pass on what the terminal also sent
            raise KeyboardInterrupt

    @contextmanager
    def deferred(self) -> Iterator[None]:
        """A script's own handler is left in place."""
        ours = (threading.current_thread() is threading.main_thread()
                and signal.getsignal(signal.SIGINT) is signal.default_int_handler)
        if ours:
            signal.signal(signal.SIGINT, self._note)
        try:
            yield
        finally:
            if ours:
                signal.signal(signal.SIGINT, signal.default_int_handler)


class Simulation:
    """Owns a weft_sim. Closing a shared one is collective, and garbage is not collected at the same moment on each
    process. So one that is dropped waits until all have dropped it, which they settle when they open the next."""

    _serials = itertools.count()
    _dropped: dict[int, int] = {}

    def __init__(self, shared: bool) -> None:
        self.shared = processes() > 1 and shared
        if self.shared and add_up(len(self._dropped))[0]:
            for serial in sorted(set.intersection(*share(set(self._dropped)))):
                lib.weft_bridge_close(self._dropped.pop(serial))
        self._run: int | None = _open()
        self._sim: int = lib.weft_bridge_sim(self._run)
        self._on_drop = (weakref.finalize(self, self._dropped.__setitem__, next(self._serials), self._run)
                         if self.shared else weakref.finalize(self, lib.weft_bridge_close, self._run))
        self._on_drop.atexit = False
        if self.shared:
            self.check(lib.weft_use_mpi(self._sim))

    def own(self, pointer: T) -> T:
        """Passes on a pointer into the simulation, unless that has been freed."""
        if not self._run:
            raise UsageError("the model is closed")
        return pointer

    @property
    def run(self) -> int | None:
        return self.own(self._run)

    @property
    def sim(self) -> int:
        return self.own(self._sim)

    def check(self, status: int) -> int:
        return _check(self.sim, status)

    def agree(self, status: int) -> int:
        """Raises on every process if any has a failure. Collective."""
        return self.check(lib.weft_agree(self.sim, status))

    def take(self, stream: int) -> bytes:
        size = ctypes.c_size_t()
        return bytes_at(lib.weft_bridge_take(self.run, stream, size), size.value)

    def close(self) -> None:
        if self._on_drop.detach():
            run, self._run = self._run, None
            lib.weft_bridge_close(run)
