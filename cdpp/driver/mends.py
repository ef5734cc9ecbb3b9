"""Old C++ that no flag of today's compilers accepts, recognised by the errors that it causes."""
import re
from dataclasses import dataclass
from typing import Optional

UNDECLARED = re.compile(r":(\d+):\d+: error: '(\w+)' was not declared in this scope")
DEFAULT_AGAIN = re.compile(r"^(.*):(\d+):\d+: error: default argument given for parameter", re.M)
UNKNOWN = re.compile(r"error: '(\w+)' (?:was not declared|does not name a type|is not a member of 'std).*\n(.*)")
AMBIGUOUS = re.compile(r"error: reference to '(\w+)' is ambiguous")
# The note places the other declaration in a system header.
TAKEN = re.compile(r"error: (?:ambiguating new declaration of )?'[^'(]*?(\w+)(?: ?[(\[][^']*)?'"
                   r"(?:| redeclared as different kind of entity| conflicts with a previous declaration)\n"
                   r"(?:(?: |In file ).*\n)*/\S*/include/\S*: note: (?:old|previous) declaration")

# What the libraries of the time had, or what CD++'s headers brought in, by a pattern for its use.
SUPPLIES = {
    r"(count(_if)?|find_if|replace|unique|merge|rotate|transform|m(in|ax)_element|random_shuffle|stable_sort|"
    r"binary_search|(low|upp)er_bound)\s*\(": "#include <algorithm>",
    "hash_map": "#include <ext/hash_map>\nusing __gnu_cxx::hash_map;",
    "MAX(INT|LONG|FLOAT|DOUBLE)": "#include <values.h>",
    "getpid": "#include <unistd.h>",
    "nocreate": "#include <fstream>\n#define nocreate in",
    "strn?icmp|strcmpi": "#define stricmp strcasecmp\n#define strcmpi strcasecmp\n#define strnicmp strncasecmp",
    "strlwr": "inline char *strlwr(char *s) { for (char *c = s; *c; c++) *c = tolower(*c); return s; }",
    "strupr": "inline char *strupr(char *s) { for (char *c = s; *c; c++) *c = toupper(*c); return s; }",
    "itoa": """inline char *itoa(int number, char *s, int base) {
        string digits, sign = base == 10 && number < 0 ? "-" : "";
        for (unsigned rest = sign.empty() ? number : 0U - number; rest || digits.empty(); rest /= base)
            digits = "0123456789abcdefghijklmnopqrstuvwxyz"[rest % base] + digits;
        return strcpy(s, (sign + digits).c_str()); }""",
}


def with_old_for_scope(code: str, diagnostics: str) -> Optional[str]:
    """A variable declared in a `for` used to outlive the loop. Declares the first that is missed before its loop."""
    for line, name in UNDECLARED.findall(diagnostics):
        before = "\n".join(code.split("\n")[:int(line)])
        loops = list(re.finditer(rf"[;{{}}]\s*(for\s*\(\s*)((?:[\w:<>]+\s+)+)(?={name}\s*=)", before))
        if loops:
            loop = loops[-1]
            return f"{code[:loop.start(1)]}{' '.join(loop[2].split())} {name}; {loop[1]}{code[loop.end():]}"
    return None


def without_repeated_defaults(code: str, path: str, diagnostics: str) -> Optional[str]:
    """A definition could repeat its declaration's default arguments. Blanks those of the first that does."""
    line = next((int(line) for place, line in DEFAULT_AGAIN.findall(diagnostics) if place == path), None)
    if not line:
        return None
    start = len("".join(text + "\n" for text in code.split("\n")[:line - 1]))
    tokens, depth, in_default = [], 0, False
    for token in re.findall(r""""(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'|.""", code[start:], re.S):
        depth += (token == "(") - (token == ")")
        in_default = depth > 0 and (token == "=" or in_default and (token != "," or depth > 1))
        tokens.append(re.sub("[^\n]", " ", token) if in_default else token)
        if token == ")" and not depth:
            break
    head = code[:start] + "".join(tokens)
    return None if code.startswith(head) else head + code[len(head):]


@dataclass(frozen=True)
class Preface:
    """What goes before each source of a project."""
    supplied: frozenset[str] = frozenset()
    renamed: frozenset[str] = frozenset()  # its globals, such as `left` or `round`, that the libraries have since taken

    def mending(self, diagnostics: str) -> "Preface":
        wanted = {use for name, line in UNKNOWN.findall(diagnostics) for use in SUPPLIES
                  if re.search(rf"\b(?={name}\b)(?:{use})", line)}
        taken = {*AMBIGUOUS.findall(diagnostics), *TAKEN.findall(diagnostics)}
        if any(name.endswith("_") for name in taken):  # it clashes for another reason
            return self
        return Preface(self.supplied | wanted, self.renamed | taken)

    def text(self) -> str:
        lines = [SUPPLIES[use] for use in sorted(self.supplied)]
        if self.renamed:
            lines.append('#include "saving.h"')
        if "abs" in self.renamed:  # whole numbers still go to the library's
            lines.append("template <class T> __decltype(T() % 1) abs_(T number) { return abs(number); }")
        return "\n".join([*lines, *(f"#define {name} {name}_" for name in sorted(self.renamed)), ""])
