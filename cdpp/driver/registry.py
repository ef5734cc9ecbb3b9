"""The file that registers a project's classes: choosing it, or writing one, and leaving out what is not there."""
import os
import re
from pathlib import Path

from project import File, Project
from tools import Refusal, note

REGISTERS = re.compile(r"MainSimulator\s*::\s*registerNewAtomics\s*\(")
FACTORY = re.compile(r"\bNewAtomicFunction\s*<\s*(\w+)\s*>")


def is_shipped(project: Project, seen: list[File], name: str) -> bool:
    """Whether the class is declared in the files that are seen, and its constructor is defined anywhere."""
    code = "\n".join(file.code for file in seen)
    if not re.search(rf"\b(?:class|struct)\s+{name}\s*(?:[:{{]|final\b)|\btypedef\b[^;]*\b{name}\s*;|"
                     rf"\busing\s+{name}\b", code):
        return False
    declared_only = re.search(rf"(?<![~\w]){name}\s*\([^;{{}}:]*(?:::[^;{{}}:]*)*\)\s*;", code)
    return not declared_only or bool(re.search(rf"\b{name}\s*\([^;{{}}]*\)\s*(?::[^;]*)?\{{", code)) or any(
        re.search(rf"\b{name}\s*::\s*{name}\s*\(", file.code) for file in project.files)


def shipped_classes(project: Project, file: File) -> set[str]:
    seen = project.included_by(file)
    return {name for name in FACTORY.findall(file.code) if is_shipped(project, seen, name)}


def write_registry(project: Project) -> File:
    """Registers every class that derives from Atomic, under its own name."""
    files = sorted((file for file in project.files if not project.is_stray(file)),
                   key=lambda file: (project.distance(file, project.folder), file.is_source))
    homes: dict[str, File] = {}
    while fresh := {name: file for file in reversed(files) for name in file.subclasses({"Atomic", *homes})
                    if name not in homes}:
        homes |= fresh
    if not homes:
        hint = f"; its sources may be in {project.archives[0]}, so unpack that first" if project.archives else ""
        raise Refusal(f"{project.folder} has no class that derives from Atomic{hint}")
    note(f"{project.folder} has no register.cpp, so each class is registered under its own name")
    registry = project.add(project.folder / "register.cpp")
    lines = ['#include "modeladm.h"']
    for file in dict.fromkeys(homes.values()):
        lines.append(f'#include "{os.path.relpath(file.path, project.folder)}"')
    lines.append("void MainSimulator::registerNewAtomics() {")
    for name, file in sorted(homes.items()):
        admin = "SingleParallelModelAdm" if "CollectMessage" in file.code else "SingleModelAdm"
        if not re.search(rf"\bclass\s+{name}\b(?:(?!\bclass\b).)*?\)\s*(?:const\s*)?=\s*0\s*;", file.code, re.S):
            lines.append(f'{admin}::Instance().registerAtomic(NewAtomicFunction<{name}>(), "{name}");')
    registry.text = "\n".join([*lines, "}\n"])
    return registry


def choose_registry(project: Project) -> File:
    """The one nearest the top, then the one with the usual name, then the one that has most classes."""
    shipped = {file: shipped_classes(project, file) for file in project.files
               if file.is_source and REGISTERS.search(file.code)}
    candidates = [file for file in shipped if shipped[file] or not FACTORY.search(file.code)]
    if not candidates:
        return write_registry(project)
    chosen = min(candidates, key=lambda file: (
        project.distance(file, project.folder), file.path.stem.lower() != "register", -len(shipped[file])))
    if len(candidates) > 1:
        note(f"using {chosen.path}, of {len(candidates)} files that register atomics")
    return chosen


def write_copy(project: Project, registry: File, copy: Path, ending: str = "") -> list[str]:
    """Writes it with an empty factory for each class that is not there, and returns those classes."""
    shipped, absent = shipped_classes(project, registry), []

    def factory(match: "re.Match[str]") -> str:
        if match[1] in shipped:
            return match[0]
        absent.append(match[1])
        return "NewFunction".ljust(len(match[0])) + "\n" * match[0].count("\n")

    text = project.copy_of(registry, FACTORY.sub(factory, registry.code), optional_includes=True)
    text = f'#include "saving.h"\n{text}\n#line 1 "(written by weft build)"\n{ending}'
    copy.write_bytes(text.encode("latin-1", "replace"))
    for file in project.included_by(registry)[1:]:
        project.write_copies(file)
    return absent
