"""Whether a class's members can be copied, and the code that copies them. See include/saving.h."""
from pathlib import Path
from typing import Optional

from dwarf import Entry, completed

PLAIN = "Plain"
CLASSES = ("class_type", "structure_type", "union_type")
SEQUENCES = {"basic_string", "vector", "list", "deque"}
SORTED = {"set": 1, "multiset": 1, "map": 2, "multimap": 2}  # and how many types an item has


class Doubt(Exception):
    """What a member is, and the way to it from the atomic."""

    def __init__(self, what: str) -> None:
        super().__init__(what)
        self.what, self.member = what, ""


class Keepers:
    def __init__(self, objects: list[Path]) -> None:
        self.objects = objects
        self.declarations: list[str] = []
        self.known: dict[tuple[Entry, bool], str] = {}
        self.open: set[Entry] = set()

    def declare(self, calls: list[tuple[str, str]]) -> str:
        """A keeper that applies a keeper to each of some members."""
        name = f"Keeper{len(self.declarations)}"
        body = "".join(f"        {keeper}::keep(weftArchive, weftValue.{member});\n" for keeper, member in calls)
        self.declarations.append(f"struct {name} {{\n    template <class WeftType>\n    static void keep(Archive "
                                 f"&weftArchive, const WeftType &weftValue) {{\n{body}    }}\n}};\n")
        return name

    def of_atomic(self, atomic: Entry) -> str:
        return self.declare(self.named(self.of_members(atomic, False)))

    def of_type(self, entry: Optional[Entry], in_container: bool) -> str:
        if entry is None or entry.tag in ("base_type", "enumeration_type", "ptr_to_member_type"):
            return PLAIN
        if entry.tag == "array_type":
            keeper = self.of_type(entry.type(), in_container)
            for _ in entry.having("subrange_type"):
                keeper = keeper if keeper == PLAIN else f"Array<{keeper} >"
            return keeper
        target = entry.type()
        if entry.tag == "pointer_type" and target and target.name in ("Port", "Distribution"):
            return f"{target.name}Pointer"
        if entry.tag not in CLASSES:
            raise Doubt("a file" if target and target.name == "_IO_FILE" else
                        "a pointer" if entry.tag == "pointer_type" else "a reference")
        entry = completed(entry, self.objects) if entry.template != "basic_string" else entry
        if entry in self.open:
            raise Doubt("a container of its own type")
        if (entry, in_container) not in self.known:
            self.open.add(entry)
            try:
                self.known[entry, in_container] = self.of_class(entry, in_container)
            finally:
                self.open.remove(entry)
        return self.known[entry, in_container]

    def of_class(self, entry: Entry, in_container: bool) -> str:
        if entry.is_standard() and (entry.template in SEQUENCES or entry.template in SORTED):
            return self.of_container(entry)
        if "declaration" in entry.attributes:
            raise Doubt(f"of the type {entry.template}, whose members are not known")
        try:
            calls = self.of_members(entry, in_container)
        except Doubt as doubt:
            if entry.is_standard() and entry.template not in ("pair", "array", "queue", "stack", "priority_queue"):
                raise Doubt("a stream" if "stream" in entry.template else "an iterator" if "iterator" in entry.template
                            else f"a std::{entry.template}") from doubt
            raise
        is_whole = len(calls) == len(self.members(entry, ""))
        if is_whole and all(keeper == PLAIN for keeper, _ in calls):
            return PLAIN
        if entry.tag == "union_type" or (in_container and not is_whole):
            raise Doubt(f"of the type {entry.template}, which cannot be rebuilt from its members")
        return self.declare(self.named(calls))

    def of_container(self, entry: Entry) -> str:
        arguments = [argument.type() for argument in entry.having("template_type_param")]
        count = SORTED.get(entry.template, 1)
        if entry.template == "basic_string":
            return f"Container<{PLAIN}>"
        if len(arguments) < count:
            raise Doubt(f"a std::{entry.template} of an unknown type")
        keepers = [self.of_type(argument, True) for argument in arguments[:count]]
        order = arguments[count] if entry.template in SORTED and len(arguments) > count else None
        if entry.template in SORTED and (keepers[0] == "DistributionPointer" or keepers[0] == "PortPointer" or (
                order and (order.tag not in CLASSES or self.members(order, "")))):
            raise Doubt(f"a std::{entry.template} with an order of its own")
        return f"Container<{keepers[0] if count == 1 else self.declare(list(zip(keepers, ['first', 'second'])))} >"

    def members(self, entry: Entry, scope: str) -> list[tuple[str, Entry]]:
        """Each with the scope that names it, down to those of Atomic, which the runtime keeps."""
        found = []
        for child in entry.having("inheritance", "member"):
            base = child.type() if child.tag == "inheritance" else None
            if base and base.name != "Atomic":
                if "declaration" in base.attributes or base.template in SEQUENCES or base.template in SORTED:
                    raise Doubt(f"a base class, {base.template}")
                found += self.members(base, f"{base.template}::")
            elif not base and "declaration" not in child.attributes:
                found.append((scope, child))
        return found

    def of_members(self, entry: Entry, in_container: bool) -> list[tuple[str, str]]:
        calls = []
        for prefix, member in self.members(entry, ""):
            kind = member.type()
            target = kind.type() if kind and kind.tag == "reference_type" else None
            if "artificial" in member.attributes or (target and target.name == "Port"):
                continue  # neither ever changes
            try:
                keeper = self.of_type(kind, in_container)
            except Doubt as doubt:
                doubt.member = f"{member.name}.{doubt.member}".strip(".")
                raise
            calls.append((keeper, "" if "bit_size" in member.attributes or not member.name else prefix + member.name))
        return calls

    @staticmethod
    def named(calls: list[tuple[str, str]]) -> list[tuple[str, str]]:
        if not all(member for _, member in calls):
            raise Doubt("a bit field or a union with no name")
        return calls
