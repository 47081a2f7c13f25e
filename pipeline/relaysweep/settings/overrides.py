"""`key=value` words, in Hydra's grammar but without its need for quotes."""

import csv
import inspect
import itertools
import re
from collections.abc import Sequence
from typing import Any

from hydra.core.override_parser import overrides_parser, overrides_visitor
from hydra.errors import HydraException

from relaysweep.store.layout import AXES, POWER
from relaysweep.support.errors import InputError
from relaysweep.support.values import inclusive_range

MAX_JOBS = 10_000
GROUPS = ("channel", "cluster", "csi", "experiment")
# By group: the key that tells its choices apart.
KINDS = {"channel": "fading", "cluster": "kind", "csi": "kind"}
# Their values are kept as typed: 007 is not 7, and a path may hold anything.
TEXT_KEYS = re.compile(
    r"name|out|experiment|network\.(path|source|destination|relays|sheet|columns(\.\w+)?)|"
    r"cluster\.(address|scheduler_file|tls\..*|queue|account|walltime|host|log_directory)"
)
_LISTS = (*AXES, POWER, "outage")
_LINES = ("cluster.directives", "cluster.prologue")
_RANGE = re.compile(r"-?[\d.]+(e-?\d+)?(:-?[\d.]+(e-?\d+)?){1,2}", re.IGNORECASE)

if not __debug__:
    # Hydra skips brackets and colons inside `assert`, so `python -O` breaks its grammar.
    _source = inspect.getsource(overrides_visitor)
    exec(compile(_source, overrides_visitor.__file__, "exec", optimize=0), vars(overrides_visitor))
    vars(overrides_parser)["HydraOverrideVisitor"] = overrides_visitor.HydraOverrideVisitor


def _split(raw: str) -> list[str]:
    quote = '"' if '"' in raw else "'"
    parts = next(csv.reader([raw], quotechar=quote, skipinitialspace=True), [])
    return [part.strip() for part in parts]


def _texts(key: str, raw: str, multirun: bool) -> list[Any]:
    if raw == "null":
        return [None]
    if key == "network.relays":
        return [_split(group) for group in re.findall(r"\[(.*?)\]", raw) or [raw]]
    if key == "network.columns" and multirun:  # commas separate its words, so jobs need brackets
        return re.split(r"(?<=[\]}]),(?=[\[{])", raw)
    if multirun:
        return _split(raw) or [""]
    return [_unquoted(raw)]


def _unquoted(raw: str) -> str:
    return raw[1:-1] if len(raw) > 1 and raw[0] == raw[-1] and raw[0] in "'\"" else raw


def _values(key: str, raw: str) -> list[Any]:
    parser = overrides_parser.OverridesParser.create()
    try:
        (override,) = parser.parse_overrides(["key=" + raw.replace("\u2212", "-")])
        if not override.is_sweep_override():
            return [override.value()]
        words = list(itertools.islice(override.sweep_string_iterator(), MAX_JOBS + 1))
        return [item.value() for item in parser.parse_overrides([f"key={word}" for word in words])]
    except HydraException:
        if key in _LINES:
            return [_lines(key, raw)]
        raise InputError(
            f"cannot read {key}={raw}. Write a value, a list [a,b] or a range 0:5:30. Text with "
            f"= or brackets needs quotes that reach us, as in '{key}=\"a=b\"'."
        ) from None


def _lines(key: str, raw: str) -> list[str]:
    """Lines of a job script, which may hold anything. A directive may hold commas too."""
    if not (raw.startswith("[") and raw.endswith("]")):
        return [raw]
    if key == "cluster.prologue":
        return _split(raw[1:-1])
    return [_unquoted(part.strip()) for part in re.split(r",(?=\s*['\"]?-)", raw[1:-1])]


def _expanded(key: str, value: Any) -> list[Any]:
    """For a multirun, a range start:stop or start:step:stop becomes its numbers."""
    if not (isinstance(value, str) and _RANGE.fullmatch(value)):
        return [value]
    kind = float if re.search("[.eE]", value) else int
    return [kind(number) for number in inclusive_range(key, value, MAX_JOBS)]


def parse(words: Sequence[str], multirun: bool) -> dict[str, list[Any]]:
    """Each key's values: one, or several for a multirun to go through."""
    choices: dict[str, list[Any]] = {}
    for word in words:
        if re.fullmatch(r"~[\w.]+", word):
            word = f"{word[1:]}=null"
        if word.lower().endswith((".yaml", ".yml")) and "=" not in word:
            word = f"experiment={word}"
        key, equals, raw = word.partition("=")
        if not equals or not re.fullmatch(r"\+{0,2}[\w/-]+(\.[\w-]+)*", key):
            raise InputError(
                f"{word!r} is not a setting. Write key=value with no spaces, as in n_relays=[4,9]."
            )
        key = key.lstrip("+").replace("-", "_")
        # The options of a user's function may have capitals.
        if not key.lower().startswith(("channel.", "geometry.", "allocation.")):
            key = key.lower()
        values = _texts(key, raw, multirun) if TEXT_KEYS.fullmatch(key) else _values(key, raw)
        if multirun and not (key in _LISTS or TEXT_KEYS.fullmatch(key) or set(raw) & set("'\"")):
            values = [each for value in values for each in _expanded(key, value)]
        if not values:
            raise InputError(f"{key}={raw} is empty. Give at least one value.")
        if len(values) > 1 and key in _LISTS:
            values = [values]
        if len(values) > 1 and not multirun:
            raise InputError(
                f"{key}={raw} has several values, and {key} is not an axis of the cube. Give one, "
                "or run each in turn with `relaysweep run -m`."
            )
        choices[key] = values
    return choices
