"""Which of a project's classes may speculate: those whose members are all of their state, and can be copied."""
import re
from dataclasses import dataclass, field
from pathlib import Path

import dwarf
from members import Doubt, Keepers
from objects import Program, has, system_libraries
from project import quoted
from tools import Refusal, demangled

# Of the system's functions, these keep no state and touch nothing outside. A FILE or a stream that they are given
# comes from a member, a global or another function, and that raises a doubt of its own.
HARMLESS = re.compile(r"""_Z|__cxa_|_Unwind_|__gxx_|__dynamic_cast|__dso_handle|_GLOBAL_OFFSET_TABLE_|__stack_chk|
    __libc_single_threaded|__errno_location|__ctype_|__\w+[ds][fc]\d|__popcount|mem|bcmp|bzero|str(?!tok$)|ato|is[a-z]+$|
    to(upper|lower)|l*(abs|div)$|qsort|bsearch|v?sn?printf|(__isoc\d+_)?(sscanf|strto)|v?fprintf|fput[sc]|putc$|fwrite|
    modf|frexp|ldexp|scalbn|copysign|finite|fflush|[cm]alloc|realloc|free$""", re.X)
HARMFUL_IN_STD = re.compile(r"basic_(filebuf|[io]?fstream)|__basic_file|^_ZSt3cin$|random_device|_clock3now|6thread|"
                            r"filesystem|6locale6global")
USES_FILES = re.compile(r"basic_(filebuf|[io]?fstream)|__basic_file|^f?(re)?open(64)?$")


@dataclass
class Verdict:
    name: str  # of the class
    factory: str  # the symbol of its NewAtomicFunction's make()
    doubt: str = ""
    keeper: str = ""
    speculates: bool = False
    needs_one_rank: bool = False
    globals: list[str] = field(default_factory=list)

    def as_code(self) -> str:
        kept = f"&keepMembers< ::{self.name}, {self.keeper}>" if self.keeper else "0"
        copied = f"&Copier< ::{self.name} >::copy, &Copier< ::{self.name} >::assign"
        return (f"    {{&NewAtomicFunction< ::{self.name} >::make, {quoted(self.doubt)}, {int(self.speculates)}, "
                f"{int(self.needs_one_rank)}, {kept}, {copied if self.speculates and not self.keeper else '0, 0'}}},\n")

    def explain(self) -> str:
        if self.speculates:
            return f"speculates, as you asked, although it {self.doubt}" if self.doubt else "speculates"
        where = ", and runs on rank 0" if self.needs_one_rank else ""
        return f"never speculates{where}, as " + (f"it {self.doubt}" if self.doubt else "you asked")


def is_constant(program: Program, path: Path, name: str) -> bool:
    """A function's static takes its value from whoever calls first, and a const pointer may lead to anything."""
    variables = [] if "(" in name else dwarf.variables_named(path, name.rpartition("::")[2])
    try:
        for variable in variables:
            Keepers(program.objects).of_type((variable.follow("specification") or variable).type(), False)
    except Doubt:
        return False
    return bool(variables) and all(variable.is_const() for variable in variables)


def mutable_globals(program: Program, factory: str) -> list[str]:
    variables = [(section.object, symbol) for section in program.reach([factory])[0] for symbol in section.variables]
    names = demangled([symbol for _, symbol in variables])
    names = [re.sub(r"\[abi:\w+\]|\.\d+$", "", name) for name in names]
    return sorted({name for (path, _), name in zip(variables, names) if not is_constant(program, path, name)})


def doubtful_calls(program: Program, factory: str, provided: set[str]) -> list[str]:
    mathematics = system_libraries()[1]
    imports = program.reach([factory])[1] - (provided - {"fopen"})
    return sorted(symbol for symbol in imports if HARMFUL_IN_STD.search(symbol) or not (
        HARMLESS.match(symbol) or (has(mathematics, symbol) and is_only_in_libm(symbol))))


def is_only_in_libm(symbol: str) -> bool:
    return not has(system_libraries()[2], symbol)


def judge(program: Program, registry: Path, provided: set[str], keepers: Keepers) -> list[Verdict]:
    verdicts = []
    for entry in dwarf.entries(registry):
        if entry.template != "NewAtomicFunction" or entry.tag != "structure_type" or not entry.children:
            continue
        make = next(child for child in entry.having("subprogram") if child.name == "make")
        verdict = Verdict(entry.name.partition("<")[2][:-1].strip(), make.attributes.get("linkage_name", ""))
        verdicts.append(verdict)
        atomic = entry.having("template_type_param")[0].type()
        try:
            if not atomic or "declaration" in atomic.attributes or verdict.factory not in program.definitions:
                raise Doubt("members that are not known")
            verdict.keeper = keepers.of_atomic(atomic)
        except Doubt as doubt:
            verdict.doubt = "has " + (f"a member, {doubt.member}, that is " if doubt.member else "") + doubt.what
        verdict.globals = mutable_globals(program, verdict.factory)
        calls = doubtful_calls(program, verdict.factory, provided)
        verdict.needs_one_rank = bool(verdict.globals or calls)
        if verdict.globals:
            verdict.doubt = f"uses the global {verdict.globals[0]}"
        elif any(USES_FILES.search(symbol) for symbol in calls):
            verdict.doubt = "uses files"
        elif calls:
            verdict.doubt = f"uses {demangled(calls[:1])[0].partition('(')[0]}"
        verdict.speculates = not verdict.doubt
    return sorted(verdicts, key=lambda verdict: verdict.name.lower())


def overrule(verdicts: list[Verdict], choices: dict[str, bool]) -> None:
    for name, speculates in choices.items():
        named = [verdict for verdict in verdicts if verdict.name.lower() == name.lower()]
        if not named:
            raise Refusal(f"there is no class named '{name}'; there are {', '.join(v.name for v in verdicts)}")
        for verdict in named:
            verdict.speculates = speculates
            verdict.needs_one_rank &= not speculates


def as_code(verdicts: list[Verdict], keepers: Keepers, fingerprint: str) -> str:
    return (f"namespace weft_cdpp {{\n{''.join(keepers.declarations)}const Verdict verdicts[] = {{\n"
            f"{''.join(verdict.as_code() for verdict in verdicts)}    {{0}}}};\n"
            f"const bool hasGlobals = {int(any(verdict.globals for verdict in verdicts))};\n"
            f'const char fingerprint[] = "{fingerprint}";\n}}\n')
