"""The settings that name a user's functions."""

import json
import re
from collections.abc import Collection, Mapping
from functools import partial
from typing import Any

import cloudpickle

from relaysweep.support.errors import InputError
from relaysweep.support.values import items, optional
from relaysweep.usercode.identity import ID_PREFIX
from relaysweep.usercode.plugin import Plugin, target_of


def plugin_of(key: str, definition: Mapping[str, Any], harmless: tuple[str, ...]) -> Plugin:
    options = dict(definition)
    target = options.pop("_target_", None)
    function = target if callable(target) else None
    if function:
        target = target_of(function)
    if not isinstance(target, str) or "." not in target:
        raise InputError(
            f"{key}={dict(definition)} names no function. Give {key}._target_=module.function."
        )
    try:
        options = json.loads(json.dumps(options, allow_nan=False))
    except (TypeError, ValueError):
        raise InputError(
            f"the options of {target} cannot be recorded. Give finite numbers, text or lists."
        ) from None
    try:
        pickled = cloudpickle.dumps(function) if function else None
    except Exception as error:
        raise InputError(
            f"{target} cannot be sent to workers ({type(error).__name__}: {error}). "
            "Put it in a module, and give its name as _target_."
        ) from None
    return Plugin(target, options, function, pickled, harmless)


def labelled(
    axis: str, item: Any, taken: Collection[str], harmless: tuple[str, ...]
) -> tuple[str, Plugin]:
    """A function on an axis, given as itself or with its options, and its label there."""
    definition = {"_target_": item} if callable(item) else dict(item)
    name = definition.pop("name", None)
    plugin = plugin_of(axis, definition, harmless)
    if name is None and axis == "allocation" and isinstance(plugin.function, partial):
        name = getattr(plugin.function.func, "__name__", None)
    label = str(plugin.target.rpartition(".")[2] if name is None else name)
    if label.lower() in taken or label in taken or not re.fullmatch(r"[^\W\d]\w*", label):
        raise InputError(f"{label!r} cannot label your {axis}. Give a new word as {axis}.name.")
    return label, plugin


def harmless_edits(value: Any) -> tuple[str, ...]:
    """An id names one state of the code, so a setting left in a file excuses no later edit."""
    ids = optional(items, "harmless_edit", value) or []
    for given in ids:
        if not re.fullmatch(f"{ID_PREFIX}[0-9a-f]+", str(given)):
            raise InputError(
                f"harmless_edit={given} names no code. Run without it: if your function has "
                f"changed, the message gives its id, such as {ID_PREFIX}3fa9c2d107."
            )
    return tuple(ids)
