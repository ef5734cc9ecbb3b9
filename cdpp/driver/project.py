"""A project's sources as they come, and the copies of them that a compiler of today can read.

A copy differs only in its encoding and its #include lines, and a #line at its top leads messages to the original.
"""
import codecs
import os
import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Optional

from tools import INCLUDE, Refusal

SOURCE_SUFFIXES = {".cpp", ".cc", ".cxx", ".c++", ".c"}
HEADER_SUFFIXES = {".h", ".hh", ".hpp", ".hxx", ".inl", ".inc", ".def"}

# CD++'s other headers. What projects use of the first set is in atomic.h, even where they ship their own copy.
IN_ATOMIC_H = {f"{name}.h" for name in """model port portlist modelid value stringp undefd impresion tbool parsimu
    atomicstate modelstate msgbag pmessage vtime""".split()} | {"vtime.hh"}
IN_MODELADM_H = {"pmodeladm.h", "smodeladm.h"}
SELDOM_NEEDED = {f"{name}.h" for name in """queue generat cpu transduc trafico constgenerat root coupled process procadm
    msgadm ini evaldeb realprec event loader debug prnutil single""".split()}
OWN_HEADERS = {path.name for path in INCLUDE.glob("*.h")} - {"prelude.h", "saving.h"}

BEFORE_THE_STANDARD = {f"{name}.h": name for name in """iostream istream ostream fstream sstream strstream iomanip
    streambuf list vector deque map set stack queue iterator new typeinfo""".split()} | {
    "stream.h": "iostream", "strstrea.h": "strstream", "multimap.h": "map", "multiset.h": "set", "pair.h": "utility",
    "algo.h": "algorithm", "function.h": "functional", "stl.h": "algorithm", "hash_map.h": "ext/hash_map"}
# Projects include these from habit. One that uses what they declare gets an error at that use.
OF_WINDOWS = {f"{name}.h" for name in "conio dos direct io process tchar windows".split()}
C_LIBRARY = {f"{name}.h" for name in "assert ctype errno float limits math signal stdio stdlib string time".split()}
# CD++'s headers brought these in too. They are slow to compile and take names, so a project gets one only if needed.
BROUGHT_IN = {"fstream": r"[io]?fstream", "sstream": r"[io]?stringstream", "strstream": r"[io]?strstream",
              "iomanip": r"setw|setprecision|setfill|setiosflags", "deque": r"deque\s*<", "set": r"set\s*<",
              "unistd.h": r"u?sleep\s*\(", "algorithm": r"(?<![.>])(?:sort|find|reverse|remove_if|for_each)\s*\("}

INCLUDE_LINE = re.compile(r'^[ \t]*#[ \t]*include[ \t]*([<"])([^>"\n]*)[>"]', re.M)
COMMENT_OR_LITERAL = re.compile(r'''//[^\n]*|/\*.*?\*/|("(?:\\.|[^"\\\n])*"|'(?:\\.|[^'\\\n])*')''', re.S)
CLASS = re.compile(r"\b(?:class|struct)\s+(\w+)\s*(?:final\s*)?:([^{;]*)\{")
WIDE_MARKS = (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)


def decoded(data: bytes) -> str:
    """A character for each byte, so that text in any encoding passes through."""
    if data.startswith(WIDE_MARKS) or data[:2].count(0) == 1:
        encoding = "utf-16" if data.startswith(WIDE_MARKS) else "utf-16-le" if data[0] else "utf-16-be"
        data = data.decode(encoding, "replace").encode()
    return re.sub("\r+\n|\r", "\n", data.removeprefix(codecs.BOM_UTF8).decode("latin-1")).rstrip("\x1a\0\n") + "\n"


def quoted(text: str) -> str:
    """As a C string."""
    escaped = (chr(c) if 32 <= c < 127 and c not in b'"\\?' else f"\\{c:03o}" for c in os.fsencode(text))
    return '"' + "".join(escaped) + '"'


@dataclass(eq=False)
class File:
    path: Path
    copy: Path

    @cached_property
    def text(self) -> str:
        return decoded(self.path.read_bytes())

    @cached_property
    def code(self) -> str:
        """The text with spaces for its comments."""
        return COMMENT_OR_LITERAL.sub(lambda match: match[1] or re.sub("[^\n]", " ", match[0]), self.text)

    @property
    def is_source(self) -> bool:
        return self.path.suffix.lower() in SOURCE_SUFFIXES

    def subclasses(self, bases: set[str]) -> list[str]:
        return [name for name, parents in CLASS.findall(self.code) if bases & set(re.findall(r"\w+", parents))]


class Project:
    def __init__(self, folder: Path, work: Path) -> None:
        if not folder.is_dir():
            raise Refusal(f"{folder} is not a folder" if folder.exists() else f"there is no folder named {folder}")
        self.folder, self.work, self.stubs = folder, work, work / "stubs"
        self.stubs.mkdir()
        self.files: list[File] = []
        self.archives: list[Path] = []
        for parent, folders, names in os.walk(folder):
            folders[:] = sorted(name for name in folders if not name.startswith(".") and name != "__MACOSX")
            for path in (Path(parent, name) for name in sorted(names) if not name.startswith(".")):
                if path.suffix.lower() in SOURCE_SUFFIXES | HEADER_SUFFIXES and path.is_file():
                    self.add(path)
                elif path.suffix.lower() in {".zip", ".rar", ".tgz", ".gz", ".7z"}:
                    self.archives.append(path)

    def add(self, path: Path) -> File:
        suffix = ".c" if path.suffix == ".c" else ".cpp" if path.suffix.lower() in SOURCE_SUFFIXES else ".h"
        self.files.append(File(path, self.work / f"{len(self.files)}{suffix}"))
        return self.files[-1]

    @staticmethod
    def distance(file: File, folder: Path) -> int:
        return len(Path(os.path.relpath(file.path.parent, folder)).parts)

    @staticmethod
    def is_stray(file: File) -> bool:
        """Whether it is a copy of one of CD++'s headers."""
        return file.path.name.lower() in OWN_HEADERS | IN_ATOMIC_H | IN_MODELADM_H and not file.subclasses({"Atomic"})

    def find(self, bracket: str, name: str, folder: Path) -> Optional[File]:
        """The project's file that an #include in `folder` means, in any letter case and with either slash."""
        name = name.strip().replace("\\", "/")
        base = name.rsplit("/", 1)[-1].lower()
        if bracket == "<" and (base in C_LIBRARY or base in BEFORE_THE_STANDARD or "/" in name):
            return None
        meant = Path(os.path.normpath(folder / name))
        named = [file for file in self.files if file.path.name.lower() == base]
        if os.path.isfile(meant) and all(Path(os.path.normpath(file.path)) != meant for file in named):
            named.append(self.add(meant))  # it is outside the folder, or has an unusual suffix
        named.sort(key=lambda file: (self.distance(file, meant.parent), file.path.name != meant.name))
        return next((file for file in named if not self.is_stray(file)), None)

    def included_by(self, file: File) -> list[File]:
        """The file, and all of the project's that it includes, however indirectly."""
        found = [file]
        for includer in found:
            for bracket, name in INCLUDE_LINE.findall(includer.code):
                other = self.find(bracket, name, includer.path.parent)
                if other and other not in found:
                    found.append(other)
        return found

    def include_target(self, bracket: str, name: str, includer: File, optional: bool) -> str:
        file = self.find(bracket, name, includer.path.parent)
        base = re.split(r"[\\/]", name.strip())[-1].lower()
        if file:
            return f'"{file.copy.name}"'
        if base in C_LIBRARY and (bracket == "<" or base != "time.h" or includer.copy.suffix == ".c"):
            return f"<{name.replace(chr(92), '/').lower()}>"
        if base in OWN_HEADERS:
            return f'"{base}"'
        if base in BEFORE_THE_STANDARD and (bracket == "<" or base not in SELDOM_NEEDED):
            return f"<{BEFORE_THE_STANDARD[base]}>"
        if base in IN_ATOMIC_H | IN_MODELADM_H | SELDOM_NEEDED:
            return '"modeladm.h"'
        if base in OF_WINDOWS:
            return "<stdlib.h>"
        if optional and base.strip("."):  # a system header of that name is still found first
            (self.stubs / base).touch()
            return f"<{base}>"
        if f"{base}.h" in BEFORE_THE_STANDARD:
            return f"<{base}>"
        return f"<{name}>" if bracket == "<" else f'"{name}"'

    def copy_of(self, file: File, text: str, optional_includes: bool = False) -> str:
        body = INCLUDE_LINE.sub(
            lambda line: "#include " + self.include_target(line[1], line[2], file, optional_includes), text)
        return f"#line 1 {quoted(str(file.path))}\n{body}"

    def write_copies(self, source: File) -> None:
        for file in self.included_by(source):
            if not file.copy.exists():
                file.copy.write_bytes(self.copy_of(file, file.text).encode("latin-1", "replace"))

    def headers_brought_in(self) -> list[str]:
        code = "\n".join(file.code for file in self.files)
        return [header for header, words in BROUGHT_IN.items() if re.search(rf"\b(?:{words})", code)]
