"""Which code and data each function of the compiled project can reach."""
import ctypes
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Union

from tools import output_of

SECTION = re.compile(r"^\s*\[\s*(\d+)\] (\S+)\s+[A-Z_\d]+\s+\w+ \w+ \w+ \w+\s+([A-Za-z]*)\s+\d+\s+(\d+)\s+\d+$", re.M)
SYMBOL = re.compile(r"^\s*(\d+): \w+\s+\w+ (\w+)\s+(\w+)\s+\w+\s+(?:\[[^]]*\]\s+)?(\w+) ?(\S*)$", re.M)
RELOCATION = re.compile(r"^\w{16}\s+(\w{8})", re.M)
HOUSEKEEPING = re.compile(r"DW\.ref\.|_ZGV|_ZStL8__ioinit")  # writable, but no part of a model


@dataclass(eq=False)
class Section:
    object: Path
    writable: bool
    variables: list[str] = field(default_factory=list)
    targets: list[Union["Section", str]] = field(default_factory=list)  # its object's own, or global symbols


@lru_cache(maxsize=None)
def system_libraries() -> list[ctypes.CDLL]:
    return [ctypes.CDLL(name) for name in ("libstdc++.so.6", "libm.so.6", "libc.so.6", "libgcc_s.so.1")]


def system_has(symbol: str) -> bool:
    from_the_linker = {"_GLOBAL_OFFSET_TABLE_", "__dso_handle", "atexit", "stat", "fstat"}
    return symbol in from_the_linker or any(has(library, symbol) for library in system_libraries())


def has(library: ctypes.CDLL, symbol: str) -> bool:
    try:
        return bool(library[symbol])
    except AttributeError:
        return False


class Program:
    def __init__(self) -> None:
        self.objects: list[Path] = []
        self.definitions: dict[str, Section] = {}
        self.undefined: set[str] = set()

    def add(self, path: Path) -> None:
        listing = output_of("readelf", "--wide", "--sections", "--symbols", path)
        headers = SECTION.findall(listing)
        sections = {index: Section(path, "W" in flags and not name.startswith(".data.rel.ro"))
                    for index, name, flags, _ in headers}
        symbols: dict[int, Union[Section, str]] = {}
        for index, kind, binding, place, name in SYMBOL.findall(listing):
            section = sections.get(place)
            symbols[int(index)] = section if section and binding == "LOCAL" else name
            if section and kind in ("OBJECT", "TLS") and section.writable and not HOUSEKEEPING.match(name):
                section.variables.append(name)
            if section and binding != "LOCAL":
                self.definitions.setdefault(name, section)
            elif place == "UND" and name and binding != "WEAK":
                self.undefined.add(name)
        # Relocation sections are listed in the order of their headers, and names may repeat.
        relocated = [target for _, name, _, target in headers if name.startswith(".rela.")]
        blocks = output_of("readelf", "--wide", "--relocs", path).split("Relocation section '")[1:]
        for target, block in zip(relocated, blocks):
            if not block.startswith((".rela.debug", ".rela.eh_frame")):
                sections[target].targets += {symbols[int(index, 16)] for index in RELOCATION.findall(block)}
        self.objects.append(path)

    def reach(self, roots: Iterable[str]) -> tuple[list[Section], set[str]]:
        """The sections that can be reached from these symbols, and the symbols from elsewhere that they use."""
        reached: dict[Section, None] = {}
        imports: set[str] = set()
        pending: list[Union[Section, str]] = list(roots)
        while pending:
            target = pending.pop()
            target = self.definitions.get(target, target) if isinstance(target, str) else target
            if isinstance(target, str):
                imports.add(target)
            elif target not in reached:
                reached[target] = None
                pending += target.targets
        return list(reached), imports - {""}


def symbols_defined(path: Path) -> set[str]:
    listing = output_of("nm", "--defined-only", "--extern-only", "--format=posix", path)
    return {line.split()[0] for line in listing.splitlines()}
