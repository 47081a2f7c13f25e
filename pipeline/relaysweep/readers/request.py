"""What the user says about a file, and how to tell them what else to say."""

import re
import shlex
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any

from relaysweep.readers.content import Quantity
from relaysweep.readers.found import ROLES, Reading, Remark
from relaysweep.readers.source import MAX_NODES
from relaysweep.support.errors import InputError, choose

FOR_FRAMES = (
    "If it has a matrix for each frame, sweep those with network.frames=true "
    "(frames=True in read_network)."
)
_ALIASES = {"latitude": "lat", "longitude": "lon", "lng": "lon"}
_KINDS = ({"name", "x", "y", "z"}, {"name", "lat", "lon", "z"}, {"from", "to", "value", "frame"})
# A heading may hold spaces and commas, so a word ends only where the next begins.
_NEXT_WORD = re.compile(rf"[\s,]+(?=[\"']?(?:\w+=|(?:{'|'.join(ROLES)}):))")


@dataclass(frozen=True)
class Request:
    """The options of `read_network` that decide how a table or a matrix is read."""

    source: str | None = None
    destination: str | None = None
    relays: Sequence[str] | None = None
    quantity: Quantity | None = None  # of the links
    wants_positions: bool = False
    lengths: bool = False  # x and y are no degrees
    flat: bool = False  # no column is the height
    columns: Mapping[str, str] = field(default_factory=dict)
    average: str = "db"
    frames: bool = False
    mirror: bool = False

    @property
    def ends(self) -> set[str]:
        """The names given for the source and the destination, as a file would spell them."""
        return {spelled(name) for name in (self.source, self.destination) if name is not None}


def check_in_use(nodes: int) -> None:
    if nodes > MAX_NODES:
        raise InputError(
            f"{nodes:,} of its nodes are in use, and the limit is {MAX_NODES:,} nodes. "
            "Name the nodes that may relay with relays (--relays)."
        )


def spelled(name: str) -> str:
    """Normalise a name as the readers normalise cells."""
    return unicodedata.normalize("NFC", name.strip())


class Ambiguous(InputError):
    """A file that can be read in several ways. Each is offered in the caller's own syntax."""

    def __init__(self, problem: str, readings: Iterable[Reading] = ()) -> None:
        super().__init__(problem)
        self.readings = tuple(readings)


def warning(text: str, *readings: Reading) -> Remark:
    """Return a doubt that does not stop the reading, with the options that settle it."""
    return Remark(text, warning=True, readings=readings)


class Caller(Enum):
    """Where the options come from."""

    READ_NETWORK = auto()
    SOLVE_COMMAND = auto()
    RUN_COMMAND = auto()
    RUN_FUNCTION = auto()

    def spell(self, options: Mapping[str, Any]) -> str:
        """Write options of `read_network` as this caller takes them, ready to be pasted."""
        if self is Caller.READ_NETWORK:
            return ", ".join(f"{key}={value!r}" for key, value in options.items())
        if self is Caller.SOLVE_COMMAND:
            return shlex.join(word for key, value in options.items() for word in _flag(key, value))
        overrides = [f"network.{key}={' '.join(_words(value))}" for key, value in options.items()]
        if self is Caller.RUN_FUNCTION:
            return ", ".join(map(repr, overrides))
        return shlex.join(overrides)

    def offer(self, text: str, readings: Iterable[Reading]) -> str:
        """Return the text, then a line for each reading with the options that choose it."""
        lines = [f"  {reading.meaning}: {self.spell(reading.options)}" for reading in readings]
        return "\n".join([text, *lines])

    def explain(self, error: InputError) -> str:
        """Return the error's message, with its readings if it has any."""
        readings = error.readings if isinstance(error, Ambiguous) else ()
        return self.offer(str(error), readings)


def _words(value: Any) -> list[str]:
    """Write an option's value as words of a command line."""
    if isinstance(value, Mapping):
        return [f"{role}={column}" for role, column in value.items()]
    if isinstance(value, bool):
        return [str(value).lower()]
    return [str(value)]


def _flag(key: str, value: Any) -> list[str]:
    """Write an option as arguments of `relaysweep solve`."""
    if value is True:
        return [f"--{key}"]
    if isinstance(value, str) and value.startswith("-"):  # on its own, it would pass for a flag
        return [f"--{key}={value}"]
    return [f"--{key}", *_words(value)]


def _unquoted(text: str) -> str:
    quoted = len(text) > 1 and text[0] == text[-1] and text[0] in "'\""
    return text[1:-1] if quoted else text


def _pairs(words: Any) -> list[tuple[str, str]]:
    """Split any accepted form of `columns` into (role, column) pairs."""
    if isinstance(words, Mapping):
        return [(str(role), "" if text is None else str(text)) for role, text in words.items()]
    if isinstance(words, list | tuple):
        return [pair for word in words for pair in _pairs(word)]
    text = str(words).strip()
    if text[:1] + text[-1:] in ("[]", "{}"):
        text = text[1:-1].strip()
    pairs = []
    for word in _NEXT_WORD.split(text):
        parts = re.fullmatch(r"(\w+)\s*[=:]\s*(.*)", _unquoted(word), re.S)
        if not parts:
            raise InputError(
                f"{word!r} in columns is not ROLE=COLUMN. "
                "Write it like name=Ort or x=2, with quotes around a word that holds a space."
            )
        pairs.append((parts[1], _unquoted(parts[2])))
    return pairs


def parse_columns(given: Any) -> dict[str, str]:
    """Return the columns by role, from a mapping, words such as `x=2`, or a string of those."""
    if given is None:
        return {}
    columns: dict[str, str] = {}
    for word, column in _pairs(given):
        role = choose("role in columns", _ALIASES.get(word.lower(), word), ROLES)
        if not column.strip() or columns.setdefault(role, spelled(column)) != spelled(column):
            raise InputError(f"columns needs exactly one column for {role}. Give {role}=COLUMN.")
    if not any(columns.keys() <= kind for kind in _KINDS):
        raise InputError(
            f"the roles {', '.join(columns)} in columns do not go together. "
            "Give x and y, or lat and lon, with name and z if there are any; "
            "or give from, to and value."
        )
    if "frame" in columns:
        first, *others = _several(columns["frame"])
        columns |= {"frame": first} | {f"frame {k}": text for k, text in enumerate(others, 2)}
    return columns


def _several(text: str) -> list[str]:
    """Split `run+round`, or a list of numbers. A heading may have a + in its brackets."""
    if re.fullmatch(r"[\[(]?\d+([\s,+]+\d+)*[\])]?", text):
        return re.findall(r"\d+", text)
    return [part.strip() for part in re.split(r"\+(?![^()]*\))", text)]
