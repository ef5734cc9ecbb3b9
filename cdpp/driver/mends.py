"""Old C++ that no flag of today's compilers accepts, recognised by the errors that it causes."""
import re
from typing import Optional

UNDECLARED = re.compile(r":(\d+):\d+: error: '(\w+)' was not declared in this scope")
AMBIGUOUS = re.compile(r"error: reference to '(\w+)' is ambiguous")


def with_old_for_scope(code: str, diagnostics: str) -> Optional[str]:
    """A variable declared in a `for` used to outlive the loop. Declares the first that is missed before its loop."""
    for line, name in UNDECLARED.findall(diagnostics):
        before = "\n".join(code.split("\n")[:int(line)])
        loops = list(re.finditer(rf"[;{{}}]\s*(for\s*\(\s*)((?:[\w:<>]+\s+)+)(?={name}\s*=)", before))
        if loops:
            loop = loops[-1]
            return f"{code[:loop.start(1)]}{' '.join(loop[2].split())} {name}; {loop[1]}{code[loop.end():]}"
    return None


def renaming(diagnostics: str) -> str:
    """Macros that rename a project's globals, such as `left`, whose names the standard library has since taken."""
    return "".join(f"#define {name} {name}_\n" for name in sorted(set(AMBIGUOUS.findall(diagnostics))))
