"""The syntax tree that R, Python and MATLAB are all parsed into."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal

Kind = Literal[
    "number",
    "string",
    "name",
    "nothing",  # None, NULL, or an argument that is left out
    "operation",  # `text` is the operator
    "call",  # the function, then the arguments, with their keywords in `labels`
    "index",  # as a call; `text` is the bracket
    "field",
    "slice",  # from, to, step
    "sequence",  # `text` is the shape, and `labels` are a record's keys
    "function",  # a default for each argument in `labels`, then the body
    "class",  # its body, as a block
    "block",
    "choice",  # condition, block, other block
    "assign",  # target, value; `text` is an operator as in +=, or "outer" for <<-
    "loop",  # target, what it runs over, block
    "return",
    "stop",  # raises an error
    "declare",  # `text` is global or nonlocal
    "import",  # binds each of `labels` to the module path in the matching part
    "other",  # not understood. `text` says what it is, and it may change the names in `labels`
]
DERIVED_CLASS = "a class with a base or a decorator"


@dataclass(eq=False)
class Code:
    kind: Kind
    line: int
    text: str = ""
    parts: tuple["Code", ...] = ()
    labels: tuple[str, ...] = ()
    last_line: int = 0  # of a statement that stands in the source

    def walk(self, enters_functions: bool = True) -> Iterator["Code"]:
        waiting = [self]
        while waiting:
            yield (code := waiting.pop())
            if enters_functions or code.kind != "function":
                waiting += code.parts[::-1]

    def may_return(self) -> bool:
        return any(code.kind == "return" for code in self.walk(enters_functions=False))

    def names(self) -> set[str]:
        return {code.text for code in self.walk() if code.kind in ("name", "field")}


@dataclass
class Script:
    body: Code
    lines: list[str]
    comments: dict[int, str] = field(default_factory=dict)  # by line
    is_python_2: bool = False


def block(line: int, *statements: Code) -> Code:
    """Blocks directly inside one another are one block."""
    flat = (part for s in statements for part in (s.parts if s.kind == "block" else (s,)))
    return Code("block", line, parts=tuple(flat))


def nothing(line: int) -> Code:
    return Code("nothing", line)


def omitted(line: int) -> Code:
    return Code("nothing", line, "omitted")


def is_definition(statement: Code) -> bool:
    return statement.kind == "assign" and [p.kind for p in statement.parts] == ["name", "function"]


def is_omitted(code: Code) -> bool:
    return code.kind == "nothing" and code.text == "omitted"


def root_of(target: Code) -> Code:
    """The name that an assignment changes: p in p$a[2] and in names(p)."""
    while target.kind in ("index", "field", "call") and target.parts:
        target = target.parts[1 if target.text == "replacement" and target.kind == "call" else 0]
    return target
