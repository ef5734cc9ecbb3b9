"""Running the compiler and the binary tools."""
import hashlib
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

HOME = Path(__file__).resolve().parent.parent
INCLUDE, RUNTIME, WEFT_INCLUDE = HOME / "include", HOME / "runtime", HOME.parents[2] / "include"

# Old code first meets the dialect that most of it compiles as.
GCC_2 = "-std=gnu++98 -fno-operator-names"  # where `and`, `or` and `not` are names
CPP_DIALECTS, C_DIALECTS = ("-std=gnu++14", "-std=gnu++98", "-std=gnu++20", GCC_2), ("-std=gnu89", "-std=gnu11")
QUOTES_OPERATOR_NAME = re.compile(r"^ *\d+ \|.*\b(and|or|not|xor|compl|bitand|bitor)\b", re.M)
COMMON = ["-fPIC", "-fvisibility=hidden", "-ffp-contract=off", "-U_FORTIFY_SOURCE", "-iquote", str(INCLUDE)]
# A section for each function and variable shows which code reaches which.
INSPECTABLE = ["-ffunction-sections", "-fdata-sections", "-fno-common", "-g", "-fno-var-tracking",
               "-fno-merge-debug-strings"]
# What compilers of the time did with code whose behaviour is undefined.
FORGIVING = ["-fno-strict-aliasing", "-fwrapv", "-fno-aggressive-loop-optimizations",
             "-fno-delete-null-pointer-checks", "-fsigned-char"]
FORGIVING_CPP = ["-fpermissive", "-fno-lifetime-dse", "-Wno-narrowing", "-include", str(INCLUDE / "prelude.h")]
FORGIVING_IF_KNOWN = ("-ftrivial-auto-var-init=zero", "-fno-unreachable-traps")


class Refusal(Exception):
    """The project or the options are at fault."""


class CompileError(Refusal):
    """It carries what the compiler said."""

    def __init__(self, what: str, diagnostics: str) -> None:
        super().__init__(f"cannot {what}:\n{diagnostics.rstrip()}")
        self.diagnostics = diagnostics


@lru_cache(maxsize=None)  # a build may start again
def note(message: str) -> None:
    print(f"weft: {message}", file=sys.stderr)


def run(*words: object) -> "subprocess.CompletedProcess[str]":
    try:
        return subprocess.run([str(word) for word in words], capture_output=True, encoding="utf-8", errors="replace",
                              stdin=subprocess.DEVNULL, env={**os.environ, "LC_ALL": "C"}, check=False)
    except FileNotFoundError:
        raise OSError(f"weft build needs {words[0]}; on Debian, install g++") from None


def output_of(*words: object) -> str:
    result = run(*words)
    if result.returncode:
        raise OSError(f"{words[0]} failed: {result.stderr.strip()}")
    return result.stdout


def demangled(symbols: Sequence[str]) -> list[str]:
    return output_of("c++filt", *symbols).splitlines() if symbols else []


def words_from(variable: str, default: str = "") -> list[str]:
    return shlex.split(os.environ.get(variable) or default)


@dataclass(frozen=True)
class Compiled:
    path: Path
    flags: tuple[str, ...]  # the dialect and optimisation that it took


class Compiler:
    def __init__(self, flags: Sequence[str], cpp_flags: Sequence[str]) -> None:
        self.command = words_from("CXX", "g++")
        self.version = output_of(*self.command, "--version")
        if "Free Software Foundation" not in self.version:
            raise Refusal(f"weft build needs GCC, which {shlex.join(self.command)} is not; set CXX")
        known = [flag for flag in FORGIVING_IF_KNOWN
                 if not run(*self.command, flag, "-E", "-xc", os.devnull).returncode]
        self.flags = [*COMMON, *INSPECTABLE, *FORGIVING, *known, *flags]
        self.cpp_flags = [*FORGIVING_CPP, *cpp_flags]

    def attempt(self, source: Path, flags: Sequence[str]) -> "subprocess.CompletedProcess[str]":
        language = ["-xc"] if source.suffix == ".c" else ["-xc++", *self.cpp_flags]
        return run(*self.command, *language, *self.flags, *flags, *words_from("CXXFLAGS"), "-c", source, "-o",
                   source.with_suffix(".o"))

    def compile(self, source: Path, shown: str, extra: Sequence[str] = ()) -> Compiled:
        failures: list[tuple[int, int, tuple[str, ...], str]] = []
        for dialect in C_DIALECTS if source.suffix == ".c" else CPP_DIALECTS:
            if dialect == GCC_2 and not QUOTES_OPERATOR_NAME.search(failures[0][3]):
                break
            flags = (*dialect.split(), "-O1")
            result = self.attempt(source, [*flags, *extra, "-Wreturn-type"])
            # Optimised code runs on past the end of a function that lacks its return.
            if not result.returncode and "[-Wreturn-type]" in result.stderr:
                flags = (*dialect.split(), "-O0")
                result = self.attempt(source, [*flags, *extra])
            if not result.returncode:
                return Compiled(source.with_suffix(".o"), flags)
            failures.append((len(re.findall(r"\berror: ", result.stderr)), len(failures), flags, result.stderr))
            if "fatal error: " in result.stderr:
                break
        _, _, flags, diagnostics = min(failures)
        if "warning: " in diagnostics:  # old code has many, which would hide the errors
            diagnostics = self.attempt(source, [*flags, *extra, "-w"]).stderr
        raise CompileError(f"compile {shown}", diagnostics)

    def runtime(self, work: Path) -> Path:
        """The runtime's object. It is the same for every project, so the user's cache keeps it."""
        sources = sorted(RUNTIME.glob("*.cpp"))
        flags = ["-std=gnu++14", "-O1", *COMMON, "-I", str(WEFT_INCLUDE), *words_from("CXXFLAGS")]
        key = hashlib.sha256(repr((self.version, flags)).encode())
        for path in [*sources, *sorted([*RUNTIME.glob("*.h"), *INCLUDE.glob("*.h"), *WEFT_INCLUDE.glob("weft*.h")])]:
            key.update(path.read_bytes())
        cache = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "weft"
        cached, made = cache / f"cdpp-{key.hexdigest()[:32]}.o", work / "runtime.o"
        if os.access(cached, os.R_OK):
            return cached
        made.with_suffix(".cpp").write_bytes(b"".join(b'#include "%s"\n' % bytes(path) for path in sources))
        output_of(*self.command, *flags, "-c", made.with_suffix(".cpp"), "-o", made)
        try:
            cache.mkdir(parents=True, exist_ok=True)
            put_in_place(made, cached)
        except OSError:
            pass  # only the next build is the slower for it
        return made

    def link(self, objects: Sequence[Path], wrapped: Sequence[str], library: Path) -> None:
        exports = library.with_suffix(".map")
        exports.write_text("{ global: weft_plugin; local: *; };\n")
        result = run(*self.command, "-shared", *words_from("CXXFLAGS"), "-Xlinker", f"--version-script={exports}",
                     "-Wl,--gc-sections,--allow-multiple-definition", *(f"-Wl,--wrap={name}" for name in wrapped),
                     *objects, *words_from("LDFLAGS"), "-o", library)
        if result.returncode:
            raise CompileError("link the library", result.stderr)


def put_in_place(source: Path, target: Path) -> None:
    """Replaces `target` at one stroke, since a run may have it loaded."""
    with tempfile.TemporaryDirectory(dir=target.parent, prefix=".weft-") as folder:
        os.replace(shutil.copy(source, folder), target)
