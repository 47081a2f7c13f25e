"""Whether two functions are the same code: in two runs, or on two machines."""

import operator
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from types import CodeType
from typing import Any

from relaysweep.usercode.bytecode import bytecode_digest, digest
from relaysweep.usercode.ownership import homes_of
from relaysweep.usercode.source import source_digest
from relaysweep.usercode.walk import Walk

ID_PREFIX = "code_"  # so that no parser takes an id for a number
_MAX_LISTED = 4
Probe = list[float | None]  # a number for each of a fixed series of calls; None if it failed
_TOLERANCE = 1e-5  # relative to the values: processors and libraries differ in the last digits


@dataclass(frozen=True)
class Identity:
    """For each part of the code a digest by its source, and one by its bytecode.

    Either shows that the part is unchanged. The first holds across formatting and versions of
    Python; the second holds where there is no source, as for a notebook's function on a worker.
    """

    parts: Mapping[str, Sequence[str]]

    @property
    def id(self) -> str:
        by_source = sorted((name, digests[0]) for name, digests in self.parts.items())
        return ID_PREFIX + digest(by_source)[:10]

    def differences(self, other: "Identity") -> list[str]:
        """The names of the parts that differ. Releases differ in which parts they record."""
        return [
            name
            for name in sorted(self.parts.keys() & other.parts.keys())
            if not any(map(operator.eq, self.parts[name], other.parts[name]))
        ]


def contradict(probe: Probe, other: Iterable[float | None]) -> bool:
    """Whether two probes differ, as far as both go. No more of `other` is taken than is needed."""
    return any(
        ours is not None and theirs is not None and abs(ours - theirs) > _TOLERANCE
        for ours, theirs in zip(probe, other, strict=False)
    )


def identify(function: Any, target: str) -> Identity:
    """The identity of a function and of all the user's code and data that it reaches.

    `target` is the function's dotted name, whose package counts as the user's.
    """
    homes = homes_of(function, target)
    first = Walk(homes, bytecode_digest)
    first.parts(function)
    state = frozenset(first.written)
    by_source = Walk(homes, _portable_digest, state).parts(function)
    by_bytecode = Walk(homes, bytecode_digest, state).parts(function)
    return Identity({name: [by_source[name], by_bytecode[name]] for name in by_source})


def listed(names: Sequence[str]) -> str:
    """The first few names for a message, and how many more there are."""
    shown = ", ".join(names[:_MAX_LISTED])
    if len(names) > _MAX_LISTED:
        return f"{shown} and {len(names) - _MAX_LISTED} more"
    return shown


def _portable_digest(code: CodeType) -> str:
    return source_digest(code) or bytecode_digest(code)
