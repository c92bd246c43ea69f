"""Parse Python, with the standard library's parser. Its tree is only read, and never compiled."""

import ast
import io
import re
import textwrap
import tokenize
import warnings
from collections.abc import Sequence
from functools import reduce

from ecoepi.formats.pasted.formulas import refusal
from ecoepi.formats.pasted.python.depth import check_depth
from ecoepi.formats.pasted.python.older import as_python_3
from ecoepi.formats.pasted.scripts.code import DERIVED_CLASS, Code, Script, block, nothing, omitted

_FILE = "<pasted>"
_MAGIC = re.compile(r"^([ \t]*)(?:%%?[a-z]+\b(?![ \t]*[-+*/)])|![a-z])[^\n]*", re.MULTILINE)
_OPERATORS: dict[type, str] = {
    ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "^", ast.Mod: "mod",
    ast.FloorDiv: "//", ast.BitAnd: "&", ast.BitOr: "|", ast.BitXor: "xor", ast.MatMult: "@",
    ast.LShift: "<<", ast.RShift: ">>", ast.USub: "negate", ast.UAdd: "plus", ast.Not: "not",
    ast.Invert: "~", ast.And: "and", ast.Or: "or", ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">",
    ast.GtE: ">=", ast.Eq: "==", ast.NotEq: "!=", ast.Is: "is", ast.IsNot: "is not",
    ast.In: "in", ast.NotIn: "not in",
}  # fmt: skip
_COMPILERS = ("jit", "njit", "staticmethod")  # decorators that change no result
_LOOPS = (ast.ListComp, ast.GeneratorExp, ast.SetComp, ast.DictComp)

# The parser warns of such things as "\beta" in the label of a plot.
warnings.filterwarnings("ignore", module=_FILE)


def parse_python(text: str) -> Script:
    source = textwrap.dedent(_MAGIC.sub(_without_magic, text.replace("\r", "")))
    tokens = _tokens(source)
    check_depth(tokens)
    if is_older := (respelt := as_python_3(source, tokens)) != source:
        source = respelt.expandtabs()  # Python 2 let tabs and spaces mix
        check_depth(_tokens(source))
    try:
        tree = ast.parse(source, _FILE)
    except SyntaxError as error:
        raise refusal(error.lineno or 1, f"this is not valid Python 3: {error.msg}.") from None
    except (ValueError, MemoryError) as error:  # a null byte, or nesting beyond the parser
        raise refusal(1, f"this is not valid Python 3: {error}.") from None
    comments = {t.start[0]: t.string.strip("# \t") for t in tokens if t.type == tokenize.COMMENT}
    return Script(_block(tree.body, 1), text.split("\n"), comments, is_older)


def _tokens(source: str) -> list[tokenize.TokenInfo]:
    """Where these end early the text is refused, so that `ast` reads nothing that they miss."""
    found, depth = [], 0
    try:
        for token in tokenize.generate_tokens(io.StringIO(source).readline):
            if token.type == tokenize.ERRORTOKEN and {"'", '"'} & set(token.string):
                raise refusal(token.start[0], "this is not valid Python 3: a quote is not closed.")
            if token.type == tokenize.OP:
                depth += (token.string in "([{") - (token.string in ")]}")
            found.append(token)
            if depth < 0:  # the parser stops here too
                break
    except SyntaxError as error:
        raise refusal(error.lineno or 1, f"this is not valid Python 3: {error.msg}.") from None
    except tokenize.TokenError:  # something is never closed, and the parser says what
        pass
    return found


def _without_magic(match: re.Match[str]) -> str:
    """A notebook's %run and %load bring in other code."""
    return match[1] + ("exec()" if re.match(r"\s*%(run|load|store)\b", match[0]) else "pass")


def _block(nodes: Sequence[ast.stmt], line: int) -> Code:
    statements = []
    for node in nodes:
        for code in _statements(node):
            if code.kind != "block":
                code.line, code.last_line = node.lineno, node.end_lineno or node.lineno
            statements.append(code)
    return block(line, *statements)


def _assignment(target: ast.expr, value: Code, operator: str = "") -> Code:
    return Code("assign", value.line, operator, (_expression(target), value))


def _statements(node: ast.stmt) -> list[Code]:
    line = node.lineno
    match node:
        case ast.Pass() | ast.Expr(value=ast.Constant()) | ast.AnnAssign(value=None):
            return []
        case ast.Expr():
            return [_expression(node.value)]
        case ast.Assign():
            value = _expression(node.value)
            for target in node.targets[::-1]:
                value = _assignment(target, value)
            return [value]
        case ast.AnnAssign(value=ast.expr() as given):
            return [_assignment(node.target, _expression(given))]
        case ast.AugAssign():
            return [_assignment(node.target, _expression(node.value), _OPERATORS[type(node.op)])]
        case ast.FunctionDef():
            function = _function(node.args, _block(node.body, line), line)
            for decorator in node.decorator_list:
                name = ast.unparse(getattr(decorator, "func", decorator))
                if name.rpartition(".")[2] not in _COMPILERS:
                    function = Code("other", decorator.lineno, f"the decorator {name}")
            return [Code("assign", line, parts=(Code("name", line, node.name), function))]
        case ast.Return():
            return [Code("return", line, parts=(_optional(node.value, line),))]
        case ast.If():
            branches = _block(node.body, line), _block(node.orelse, line)
            return [Code("choice", line, parts=(_test(node.test), *branches))]
        case ast.For():
            head = _expression(node.target), _expression(node.iter)
            return [Code("loop", line, parts=(*head, _block(node.body + node.orelse, line)))]
        case ast.While():
            head = nothing(line), _test(node.test)
            return [Code("loop", line, parts=(*head, _block(node.body + node.orelse, line)))]
        case ast.With():
            targets = (each.optional_vars for each in node.items if each.optional_vars)
            opened = [_assignment(t, Code("other", line, "what with opens")) for t in targets]
            return [*opened, _block(node.body, line)]
        case ast.Try():
            handlers = tuple(_block(handler.body, line) for handler in node.handlers)
            handled = Code("other", line, "what is done after an error", handlers)
            body, last = _block(node.body + node.orelse, line), _block(node.finalbody, line)
            # An error could also come before the return, so the handlers are looked at first.
            return [handled, body, last] if body.may_return() else [body, handled, last]
        case ast.Import():
            names = [alias.asname or alias.name.partition(".")[0] for alias in node.names]
            paths = [a.name if a.asname else a.name.partition(".")[0] for a in node.names]
            return [_import(names, paths, line)]
        case ast.ImportFrom():
            paths = [f"{node.module or ''}.{alias.name}" for alias in node.names]
            return [_import([alias.asname or alias.name for alias in node.names], paths, line)]
        case ast.Global() | ast.Nonlocal():
            return [Code("declare", line, type(node).__name__.lower(), labels=tuple(node.names))]
        case ast.Raise():
            return [Code("stop", line)]
        case ast.Assert() | ast.Break() | ast.Continue():
            return [Code("other", line, type(node).__name__.lower())]
        case ast.ClassDef():
            extras = map(ast.unparse, [*node.bases, *node.keywords, *node.decorator_list])
            if set(extras) - {"object"}:
                return [Code("other", line, DERIVED_CLASS, labels=(node.name,))]
            made = Code("class", line, parts=(_block(node.body, line),))
            return [Code("assign", line, parts=(Code("name", line, node.name), made))]
        case ast.Delete():
            return [_assignment(t, Code("other", line, "del"), "del") for t in node.targets]
    return [Code("call", line, parts=(Code("name", line, "exec"),))]  # it could do anything


def _import(names: list[str], paths: list[str], line: int) -> Code:
    return Code("import", line, "", tuple(Code("string", line, p) for p in paths), tuple(names))


def _function(signature: ast.arguments, body: Code, line: int) -> Code:
    plain = [*signature.posonlyargs, *signature.args]
    defaults = [None] * (len(plain) - len(signature.defaults)) + list(signature.defaults)
    arguments = [(a.arg, default) for a, default in zip(plain, defaults, strict=True)]
    arguments += [(f"*{a.arg}", None) for a in [signature.vararg] if a]
    arguments += zip((a.arg for a in signature.kwonlyargs), signature.kw_defaults, strict=True)
    arguments += [(f"**{a.arg}", None) for a in [signature.kwarg] if a]
    parts = (omitted(line) if default is None else _expression(default) for _, default in arguments)
    body = block(line, body, Code("return", line, parts=(nothing(line),)))
    return Code("function", line, "", (*parts, body), tuple(name for name, _ in arguments))


def _optional(node: ast.expr | None, line: int) -> Code:
    return nothing(line) if node is None else _expression(node)


def _operation(operator: ast.AST, line: int, *parts: Code) -> Code:
    return Code("operation", line, _OPERATORS[type(operator)], parts)


def _joined(name: str, line: int, parts: Sequence[Code]) -> Code:
    return reduce(lambda left, right: Code("operation", line, name, (left, right)), parts)


def _test(node: ast.expr) -> Code:
    """Here `and` and `or` may join numbers, as only the truth of the result counts."""
    if not isinstance(node, ast.BoolOp):
        return _expression(node)
    name = "both" if isinstance(node.op, ast.And) else "either"
    return _joined(name, node.lineno, list(map(_test, node.values)))


def _expressions(nodes: Sequence[ast.expr]) -> tuple[Code, ...]:
    """Not by `map` or a generator, which would recurse on the stack of C."""
    return tuple([_expression(node) for node in nodes])


def _expression(node: ast.expr) -> Code:
    line = node.lineno
    match node:
        case ast.Constant(value=None):
            return nothing(line)
        case ast.Constant(value=str(text)):
            return Code("string", line, text)
        case ast.Constant(value=int(value) | float(value)) if abs(value) < 1e300:
            is_whole = isinstance(value, int)
            text = str(int(value)) if is_whole else repr(value).removesuffix(".0")
            return Code("number", line, text, labels=("int",) * is_whole)
        case ast.Name():
            return Code("name", line, node.id)
        case ast.BinOp():
            return _operation(node.op, line, _expression(node.left), _expression(node.right))
        case ast.UnaryOp():
            return _operation(node.op, line, _expression(node.operand))
        case ast.BoolOp():
            return _joined(_OPERATORS[type(node.op)], line, _expressions(node.values))
        case ast.Compare():
            sides = _expressions([node.left, *node.comparators])
            links = [_operation(op, line, *sides[k : k + 2]) for k, op in enumerate(node.ops)]
            return _joined("and", line, links)
        case ast.IfExp():
            branches = (block(line, _expression(side)) for side in (node.body, node.orelse))
            return Code("choice", line, "", (_test(node.test), *branches))
        case ast.Lambda():
            result = Code("return", line, parts=(_expression(node.body),))
            return _function(node.args, block(line, result), line)
        case ast.Call():
            keywords = [keyword.arg or "**" for keyword in node.keywords]
            given = [node.func, *node.args, *(keyword.value for keyword in node.keywords)]
            labels = ("",) * len(node.args) + tuple(keywords)
            return Code("call", line, "", _expressions(given), labels)
        case ast.Starred():
            return Code("operation", line, "spread", (_expression(node.value),))
        case ast.Attribute():
            return Code("field", line, node.attr, (_expression(node.value),))
        case ast.Subscript():
            return Code("index", line, "[", (_expression(node.value), _expression(node.slice)))
        case ast.Slice():
            ends = (_optional(end, line) for end in (node.lower, node.upper, node.step))
            return Code("slice", line, parts=tuple(ends))
        case ast.List() | ast.Tuple():
            shape = type(node).__name__.lower()
            return Code("sequence", line, shape, _expressions(node.elts))
        case ast.Dict() if all(isinstance(getattr(k, "value", 0), str) for k in node.keys):
            keys = tuple(str(getattr(key, "value", "")) for key in node.keys)
            return Code("sequence", line, "record", _expressions(node.values), keys)
        case ast.NamedExpr():
            return _assignment(node.target, _expression(node.value))
    if isinstance(node, _LOOPS):
        inside = (node.key, node.value) if isinstance(node, ast.DictComp) else (node.elt,)
        body = block(line, *_expressions(inside))
        for loop in node.generators[::-1]:
            head = _expression(loop.target), _expression(loop.iter)
            body = block(line, Code("loop", line, "comprehension", (*head, body)))
        return body.parts[0]
    parts = tuple(_expression(n) for n in ast.iter_child_nodes(node) if isinstance(n, ast.expr))
    return Code("other", line, "this expression", parts)
