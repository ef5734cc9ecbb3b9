"""From a folder of sources to a library.

The registry is compiled first, and then only the sources that define what is still undefined. So old versions, test
programs and CD++'s own sources may lie in the folder. The registry is then compiled again, with the verdicts.
"""
import hashlib
import os
import re
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Optional, Union

import mends
import registry
import verdicts
from members import Keepers
from objects import Program, symbols_defined, system_has
from project import File, Project
from tools import CompileError, Compiled, Compiler, Refusal, demangled, note, put_in_place, words_from

BUILT_IN = {"Queue", "Generator", "CPU", "Transducer"}


class Builder:
    def __init__(self, folder: Path, work: Path, pool: ThreadPoolExecutor, preface: mends.Preface) -> None:
        self.project, self.work, self.pool = Project(folder, work), work, pool
        self.registry = registry.choose_registry(self.project)
        headers = self.project.headers_brought_in()
        (work / "first.h").write_text("".join(f'#include "{header}"\n' for header in headers) + preface.text())
        self.compiler = Compiler(["-idirafter", str(self.project.stubs)], ["-include", str(work / "first.h")])
        self.renames = bool(preface.renamed)
        self.program = Program()
        self.tried = {self.registry}
        self.used = set(self.project.included_by(self.registry))

    def compile(self, file: File) -> Union[Compiled, CompileError]:
        code = file.code
        while True:
            try:
                return self.compiler.compile(file.copy, str(file.path))
            except CompileError as error:
                mended = mends.with_old_for_scope(code, error.diagnostics) or code
                mended = mends.without_repeated_defaults(mended, str(file.path), error.diagnostics) or mended
                if mended == code:
                    return error
            code = mended
            file.copy.write_bytes(self.project.copy_of(file, code).encode("latin-1", "replace"))

    def likely_home(self, name: str) -> Optional[File]:
        """The untried source that most likely defines a symbol."""
        name = re.sub(r"_\b", "", name) if self.renames else name
        name = re.sub(r"^(vtable|typeinfo|VTT) for (.*)", r"\2::", re.sub(r"\[abi:\w+\]", "", name).partition("(")[0])
        *scopes, last = (part.partition("<")[0].rpartition(" ")[2] for part in name.split("::"))
        word = re.escape(last) + (r"\b" if last[-1:].isalnum() else "")
        member = re.compile(rf"\b{re.escape(scopes[-1])}\s*::\s*{word}") if scopes else None
        definition = re.compile(rf"^(?!\s*extern\b)[^\n(=]*{word}\s*(?:\([^;{{}}]*\)[^;{{}}]*\{{|[=;,[(])", re.M)
        untried = [file for file in self.project.files if file.is_source and file not in self.tried]
        stems = {file.path.stem.lower() for file in self.used}
        untried.sort(key=lambda file: (self.project.distance(file, self.registry.path.parent),
                                       file.path.stem.lower() not in stems, len(file.path.name)))
        return next((file for pattern in (member, definition if last else None) for file in untried
                     if pattern and pattern.search(file.code)), None)

    def compile_what_is_needed(self, provided: set[str]) -> None:
        errors: list[CompileError] = []
        while True:
            missing = sorted(symbol for symbol in self.program.undefined - self.program.definitions.keys() - provided
                             if not system_has(symbol))
            names = demangled(missing)
            homes = [self.likely_home(name) for name in names]
            files = [file for file in dict.fromkeys(homes) if file]
            if not files:
                break
            for file in files:
                self.tried.add(file)
                self.project.write_copies(file)
            for file, result in zip(files, list(self.pool.map(self.compile, files))):
                if isinstance(result, Compiled):
                    self.program.add(result.path)
                    self.used.update(self.project.included_by(file))
                elif any(home is file and "::" in name for name, home in zip(names, homes)):
                    raise result  # rather than take an older version of the class
                else:
                    errors.append(result)
        if missing and not words_from("LDFLAGS"):
            raise errors[0] if errors else Refusal("no source defines " + ", ".join(dict.fromkeys(names)))

    def fingerprint(self) -> str:
        """A checkpoint opens only with the code that made it. Comments and spacing are no part of that."""
        return hashlib.sha256(repr(sorted(file.code.split() for file in self.used)).encode()).hexdigest()

    def compile_verdicts(self, found: list[verdicts.Verdict], keepers: Keepers, first: Compiled) -> Path:
        source = self.work / "verdicts.cpp"

        def errors_with(chosen: list[verdicts.Verdict]) -> str:
            ending = verdicts.as_code(chosen, keepers, self.fingerprint())
            registry.write_copy(self.project, self.registry, source, ending)
            result = self.compiler.attempt(source, [*first.flags, "-fno-access-control", "-g0", "-w"])
            return result.stderr if result.returncode else ""

        if errors_with(found):
            for verdict in found:
                if verdict.keeper and errors_with([verdict]):
                    verdict.keeper = ""
                    verdict.speculates &= bool(verdict.doubt)
                    verdict.doubt = verdict.doubt or "has a member that cannot be copied"
            if errors := errors_with(found):
                raise CompileError("copy a class that is to speculate", errors)
        return source.with_suffix(".o")

    def build(self, choices: dict[str, bool]) -> tuple[Path, list[verdicts.Verdict]]:
        runtime = self.pool.submit(self.compiler.runtime, self.work)
        absent = registry.write_copy(self.project, self.registry, self.registry.copy)
        first = self.compiler.compile(self.registry.copy, str(self.registry.path), ["-femit-class-debug-always"])
        self.program.add(first.path)
        provided = symbols_defined(runtime.result())
        wrapped = sorted(symbol.removeprefix("__wrap_") for symbol in provided if symbol.startswith("__wrap_"))
        provided.update(wrapped)
        self.compile_what_is_needed(provided)
        keepers = Keepers(self.program.objects)
        found = verdicts.judge(self.program, first.path, provided, keepers)
        if not found:
            raise Refusal(f"{self.registry.path} registers no class that is in {self.project.folder}")
        verdicts.overrule(found, choices)
        library = self.work / "library.so"
        self.compiler.link([runtime.result(), self.compile_verdicts(found, keepers, first), *self.program.objects[1:]],
                           wrapped, library)
        if left_out := [name for name in dict.fromkeys(absent) if name not in BUILT_IN]:
            note(f"left out, as the folder does not have them: {', '.join(left_out)}")
        return library, found


def build(folder: Path, output: Path, choices: dict[str, bool]) -> None:
    """`choices` says of some classes whether they are to speculate."""
    if not output.parent.is_dir() or output.is_dir():
        raise Refusal(f"cannot write {output}: " + ("it is a folder" if output.is_dir() else "there is no such folder"))
    if output.exists() and not (output.is_file() and b"\x7fELF".startswith(output.read_bytes()[:4])):
        raise Refusal(f"{output} is not a library, so it will not be replaced")
    preface = mends.Preface()
    while True:
        try:
            with tempfile.TemporaryDirectory(prefix="weft-build-") as work:
                with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
                    library, found = Builder(folder, Path(work), pool, preface).build(choices)
                put_in_place(library, output)
            break
        except CompileError as error:
            if (mended := preface.mending(error.diagnostics)) == preface:
                raise
            preface = mended
    for verdict in found:
        print(f"{verdict.name}: {verdict.explain()}")
    if any(not verdict.speculates and verdict.doubt for verdict in found):
        print("If a doubt is groundless, build with --speculate CLASS.")
