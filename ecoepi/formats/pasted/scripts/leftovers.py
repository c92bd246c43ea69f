"""List the parts of a script that the model did not come from."""

import re
from collections.abc import Collection, Iterator
from itertools import groupby

from ecoepi.formats.pasted.draft import excerpt
from ecoepi.formats.pasted.formulas import Expression, origin
from ecoepi.formats.pasted.scripts.code import Code
from ecoepi.formats.pasted.scripts.following import Follower
from ecoepi.model.notation import listed

_IMPORTS = {"library", "require", "requireNamespace", "install.packages", "pkg"}
_PLOTTING = re.compile(
    r".*plot.*|plt|pl|pylab|sns|axe?s?\d*|fig\w*|legend|lines|points|abline|par|[xyz](label|lim)"
    r"|title|grid|hold|axis|geom_\w+|mtext|quiver|semilog[xy]|loglog|gca|gcf"
)


def passed_over(follower: Follower, solving: Code, used: Collection[Expression]) -> list[str]:
    needed = follower.ledger.behind(solving)
    found = []
    shared_lines = {statement.line for statement in needed if statement.kind == "assign"}
    statements = (
        (count, statement)
        for count, statement in _unneeded(follower.script.body, needed)
        if statement.kind != "assign" or statement.line not in shared_lines
    )
    for kind, group in groupby(statements, lambda pair: (pair[0], _kind(pair[1], follower))):
        first, *others = (statement for _, statement in group)
        last = max(statement.last_line for statement in (first, *others))
        place = f"Line {first.line}" if last == first.line else f"Lines {first.line}–{last}"
        source = follower.script.lines[first.line - 1] + (" …" if last > first.line else "")
        found.append(f"{place}, {kind[1]}: {excerpt(source)}")
    lines = {k for s in needed if s.last_line for k in range(s.line, s.last_line + 1)}
    idle = [n.name for n in follower.labelled if origin(n) not in used and n.line in lines]
    idle = [name for name in dict.fromkeys(idle) if name not in ("from", "to", "by")]
    if idle:
        found.append(f"Values that the rates do not use: {excerpt(listed(idle))}")
    return found


def _unneeded(body: Code, needed: Collection[Code]) -> Iterator[tuple[int, Code]]:
    """Each with the count of needed statements before it, so that neighbours can be told."""
    waiting, count = [body], 0
    while waiting:
        code = waiting.pop()
        if code.last_line and code.kind != "declare" and not any(c in needed for c in code.walk()):
            yield count, code
        else:
            count += 1
            waiting += code.parts[::-1]


def _kind(statement: Code, follower: Follower) -> str:
    names = statement.names()
    if statement.kind == "import" or names & _IMPORTS:
        return "imports"
    if not names.isdisjoint(follower.solvers):
        return "another run"
    return "plotting" if any(map(_PLOTTING.fullmatch, names)) else "not needed"
