"""What a compiled function is, and which names it uses. This needs no source."""

import dis
import hashlib
import inspect
import sys
from collections.abc import Iterator
from dataclasses import dataclass, field
from types import CodeType
from typing import Any

_KIND_FLAGS = inspect.CO_VARARGS | inspect.CO_VARKEYWORDS | inspect.CO_GENERATOR
_STORES = {"STORE_SUBSCR", "STORE_ATTR"}
_MUTATORS = {"add", "append", "clear", "extend", "insert", "pop", "setdefault", "update"}


def digest(*facts: Any) -> str:
    """A short hash of text, numbers, and lists and tuples of them."""
    return hashlib.sha256(ascii(facts).encode()).hexdigest()[:16]


def nested(code: CodeType) -> Iterator[CodeType]:
    """The code itself, and that of all that is defined in it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from nested(constant)


def bytecode_digest(code: CodeType) -> str:
    """A digest that ignores files and line numbers, but holds for only one version of Python."""
    return digest(
        sys.implementation.cache_tag,
        code.co_code,
        code.co_exceptiontable,
        [_constant(constant) for constant in code.co_consts],
        [code.co_names, code.co_varnames, code.co_freevars],
        [code.co_argcount, code.co_kwonlyargcount, code.co_flags & _KIND_FLAGS],
    )


def _constant(value: Any) -> Any:
    if isinstance(value, CodeType):
        return bytecode_digest(value)
    if isinstance(value, frozenset):  # its order changes from one process to the next
        return sorted(map(ascii, value))
    return ascii(value)


@dataclass
class Uses:
    """What a function takes from outside itself."""

    reads: set[tuple[str, ...]] = field(default_factory=set)  # a global, and attributes of it
    writes: set[str] = field(default_factory=set)  # the globals that it rebinds or alters
    imports: set[tuple[str, tuple[str, ...], int]] = field(default_factory=set)  # as __import__
    names: set[str] = field(default_factory=set)  # all globals and attributes


def uses(function: CodeType) -> Uses:
    """The globals and imports that a function uses, with all that is defined in it."""
    found = Uses()
    for code in nested(function):
        found.names.update(code.co_names)
        steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
        # `name[key] = value` begins at the same place in the text as `name` does.
        stores = {_position(step) for step in steps if step.opname in _STORES} - {None}
        for at, step in enumerate(steps):
            if step.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
                attributes = list(_attributes(steps[at + 1 :]))
                found.reads.add((step.argval, *attributes))
                if _position(step) in stores or (attributes and attributes[0] in _MUTATORS):
                    found.writes.add(step.argval)
            elif step.opname == "STORE_GLOBAL":
                found.writes.add(step.argval)
            elif step.opname == "IMPORT_NAME":
                level = steps[at - 2].argval
                members = steps[at - 1].argval
                found.imports.add((step.argval, members or (), level))
    return found


def _position(step: dis.Instruction) -> tuple[int | None, int] | None:
    """The line and column at which an instruction's source begins, if they are known."""
    place = step.positions
    if place is None or place.col_offset is None:
        return None
    return place.lineno, place.col_offset


def _attributes(steps: list[dis.Instruction]) -> Iterator[str]:
    """The names of the attributes that the leading instructions load, one from the other."""
    for step in steps:
        if step.opname not in ("LOAD_ATTR", "LOAD_METHOD"):
            return
        yield step.argval
