"""The attributes of a model's Python atomics, as a checkpoint holds them.

They go in one pickle, so that what several share stays shared. An atomic that is referred to, as by a bound method,
is saved as its index, so that the reference leads to the atomic that runs and not to a copy.
"""
from __future__ import annotations

import io
import pickle
from collections.abc import Sequence
from contextlib import suppress
from types import MemberDescriptorType

from .atomic import Atomic


def _slots(atomic: Atomic) -> list[str]:
    return [name for kind in type(atomic).__mro__ for name, member in vars(kind).items()
            if isinstance(member, MemberDescriptorType)]


def dump(atomics: Sequence[Atomic]) -> bytes:
    indices = {id(atomic): index for index, atomic in enumerate(atomics)}

    class Pickler(pickle.Pickler):
        def persistent_id(self, value: object) -> int | None:
            return indices.get(id(value))

    file = io.BytesIO()
    Pickler(file).dump([(vars(atomic), {name: getattr(atomic, name) for name in _slots(atomic)
                                        if hasattr(atomic, name)}) for atomic in atomics])
    return file.getvalue()


def restore(atomics: Sequence[Atomic], data: bytes) -> None:
    class Unpickler(pickle.Unpickler):
        def persistent_load(self, index: int) -> Atomic:
            return atomics[index]

    for atomic, (attributes, slots) in zip(atomics, Unpickler(io.BytesIO(data)).load()):
        vars(atomic).clear()
        vars(atomic).update(attributes)
        for name in _slots(atomic):
            with suppress(AttributeError):
                object.__delattr__(atomic, name)
        for name, value in slots.items():
            object.__setattr__(atomic, name, value)
