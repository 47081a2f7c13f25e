"""A function's syntax tree, which is the same under any formatting and any version of Python."""

import ast
import linecache
import tokenize
import warnings
from functools import lru_cache
from types import CodeType
from typing import Any

from relaysweep.usercode.bytecode import bytecode_digest, digest, nested

_WITHOUT_EFFECT = {"annotation", "returns", "type_comment", "type_params", "kind", "ctx"}


def text_of(file: str) -> str:
    """A file's present text, or that of a notebook's cell in `linecache`; empty if neither."""
    try:
        with tokenize.open(file) as opened:
            return opened.read()
    except (OSError, SyntaxError, ValueError):
        return "".join(linecache.getlines(file))


@lru_cache(64)
def _parsed(text: str) -> tuple[ast.Module, dict[str, list[CodeType]]]:
    """The tree, and all the code that it compiles to, by digest."""
    compiled: dict[str, list[CodeType]] = {}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the user saw them at the import
        try:
            tree = ast.parse(text)
        except (SyntaxError, ValueError):
            return ast.Module([], []), compiled
        # A notebook compiles each statement alone, which can give other bytecode.
        for unit in (tree, *(ast.Module([statement], []) for statement in tree.body)):
            try:
                module = compile(unit, "<source>", "exec", dont_inherit=True)
            except SyntaxError:
                continue
            for code in nested(module):
                compiled.setdefault(bytecode_digest(code), []).append(code)
    return tree, compiled


def source_digest(code: CodeType) -> str | None:
    """A digest of the code's syntax tree; None unless source that compiles to it is at hand."""
    tree, compiled = _parsed(text_of(code.co_filename))
    same_bytecode = compiled.get(bytecode_digest(code), [])
    lines = [other.co_firstlineno for other in same_bytecode if other.co_name == code.co_name]
    if not lines:
        return None
    line = min(lines, key=lambda other: abs(other - code.co_firstlineno))
    found = [node for node in ast.walk(tree) if _name_and_line(node) == (code.co_name, line)]
    if len(found) != 1:  # lambdas that share a line
        return None
    node: Any = found[0]
    return digest(_plain(node.args), _plain(node.body))


def _name_and_line(node: ast.AST) -> tuple[str, int] | None:
    """A function's name and first line as its code object has them; None for other nodes."""
    if isinstance(node, ast.Lambda):
        return "<lambda>", node.lineno
    if isinstance(node, ast.FunctionDef):
        decorator_lines = [decorator.lineno for decorator in node.decorator_list]
        return node.name, min([node.lineno, *decorator_lines])
    return None


def _plain(node: Any) -> Any:
    """A tree as lists and tuples, without docstrings, annotations or empty fields.

    Each version of Python adds fields, which are empty in code that does not use them.
    """
    if isinstance(node, list):
        return [_plain(item) for item in node if not _is_bare_constant(item)]
    if isinstance(node, ast.Constant):
        return ascii(node.value)
    if isinstance(node, ast.JoinedStr):
        pieces = [piece for piece in node.values if getattr(piece, "value", None) != ""]
        return "JoinedStr", _plain(pieces)
    if not isinstance(node, ast.AST):
        return node
    fields = [
        (name, _plain(value))
        for name, value in sorted(ast.iter_fields(node))
        if name not in _WITHOUT_EFFECT and value is not None and value != []
    ]
    return type(node).__name__, fields


def _is_bare_constant(node: Any) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
