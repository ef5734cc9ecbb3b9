"""The compiler's debugging data, as a tree."""
import re
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Optional

from tools import output_of

LINE = re.compile(r"^ <(\d+)><(\w+)>: Abbrev Number: \d+ \(DW_TAG_(\w+)\)|"
                  r"^ +<\w+> +DW_AT_(name|type|linkage_name|declaration|artificial|bit_size|location|specification|"
                  r"virtuality|data_member_location) *: (?:\([^)]*\):? ?)*(.*)", re.M)


@dataclass(eq=False)
class Entry:
    tag: str
    parent: Optional["Entry"]
    table: dict[int, "Entry"]
    attributes: dict[str, str] = field(default_factory=dict)
    children: list["Entry"] = field(default_factory=list)

    @property
    def name(self) -> str:
        return self.attributes.get("name", "")

    @property
    def template(self) -> str:
        """The name without any template arguments."""
        return self.name.partition("<")[0]

    def follow(self, attribute: str) -> Optional["Entry"]:
        offset = re.match(r"<0x(\w+)>", self.attributes.get(attribute, ""))
        return self.table.get(int(offset[1], 16)) if offset else None

    def type(self) -> Optional["Entry"]:
        """Its type, less typedefs and qualifiers; None for void."""
        found = self.follow("type")
        return found.type() if found and found.tag in ("typedef", "const_type", "volatile_type") else found

    def is_const(self) -> bool:
        found = self.follow("type") or self.follow("specification")
        return found is not None and (found.tag == "const_type" or (
            found.tag in ("typedef", "array_type", "variable", "member") and found.is_const()))

    def scope(self) -> list[str]:
        """The names of what encloses it, outermost first."""
        return [*self.parent.scope(), self.parent.name] if self.parent and self.parent.parent else []

    def is_standard(self) -> bool:
        return self.scope()[:1] == ["std"]

    def having(self, *tags: str) -> list["Entry"]:
        return [child for child in self.children if child.tag in tags]


@lru_cache(maxsize=None)
def entries(path: Path) -> list[Entry]:
    table: dict[int, Entry] = {}
    open_entries: list[Entry] = []
    for depth, offset, tag, attribute, value in LINE.findall(output_of("readelf", "--debug-dump=info", path)):
        if attribute:
            open_entries[-1].attributes[attribute] = value.strip()
            continue
        del open_entries[int(depth):]
        entry = table[int(offset, 16)] = Entry(tag, open_entries[-1] if open_entries else None, table)
        if entry.parent:
            entry.parent.children.append(entry)
        open_entries.append(entry)
    return list(table.values())


def completed(entry: Entry, objects: list[Path]) -> Entry:
    """A template is complete only in the objects that use its members."""
    if "declaration" not in entry.attributes:
        return entry
    return next((other for path in objects for other in entries(path) if other.name == entry.name
                 and other.tag == entry.tag and "declaration" not in other.attributes
                 and other.scope() == entry.scope()), entry)


def variables_named(path: Path, name: str) -> list[Entry]:
    """Those in any scope that have an address of their own."""
    return [entry for entry in entries(path) if entry.tag == "variable"
            and "DW_OP_addr" in entry.attributes.get("location", "")
            and (entry.follow("specification") or entry).name == name]
