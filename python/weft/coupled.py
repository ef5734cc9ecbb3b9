"""Coupled models put together in Python."""
from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

from .atomic import Atomic


class Coupled:
    """Named components, which are atomics or other coupled models, and the links between their ports.

    A link is a pair such as ("source.out", "server.job"). A bare name is one of this model's own ports.
    """

    def __init__(self, components: Mapping[str, Atomic | Coupled], links: Iterable[tuple[str, str]] = (), *,
                 inputs: Sequence[str] = (), outputs: Sequence[str] = ()) -> None:
        self.components = dict(components)
        self.links = list(links)
        self.inputs = inputs
        self.outputs = outputs
