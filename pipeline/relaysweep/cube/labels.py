"""The labels and attributes that several stores have when they are opened as one cube."""

import itertools
import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from relaysweep.cube.versions import version_labels
from relaysweep.network.links import CLASSES
from relaysweep.store import folder
from relaysweep.store.layout import FRAMES, as_typed
from relaysweep.store.manifest import Manifest

_NO_LIMIT = ("channel.max_range", "solver.max_nodes")  # for these, null is labelled inf
FILES = "network_files"  # an attribute: the name of the file that each digest is of
_DISTANCE = "radio.distance_m"


def unrecorded(key: str, settings: Mapping[str, Any]) -> Any:
    """The value of a setting that a store leaves out; NaN if it does not apply."""
    group, *rest = key.split(".")
    if group != "links" or not rest or rest[0] not in CLASSES:
        return {"network.average": "db", "csi": "perfect"}.get(key, np.nan)
    name, own = f"links.{rest[0]}", ".".join(rest[1:])
    if settings.get(name) == "off":
        return "off" if own == "fading" else np.nan
    if own in ("k", "m") and f"{name}.fading" in settings:
        return np.nan
    usual = {"": "on", "gain_db": 0.0, "fading": settings.get("channel", np.nan)}
    return usual.get(own, settings.get(f"channel.{own}", np.nan))


def ordered(labels: list[Any]) -> list[Any]:
    """The distinct labels. Numbers ascending, with NaN last; names as they came."""
    distinct = list(dict.fromkeys(labels))
    return distinct if isinstance(distinct[0], str) else sorted(distinct, key=lambda x: (x != x, x))


def swept_settings(stores: Sequence[Manifest]) -> dict[str, list[Any]]:
    """For each setting in which the stores differ, every store's label."""
    swept = {}
    files = [store.network_file or "none" for store in stores]
    for key in dict.fromkeys(key for store in stores for key in store.settings):
        if not _differ_in(stores, key):
            continue
        labels = [store.settings.get(key, unrecorded(key, store.settings)) for store in stores]
        if key == FRAMES:  # their number goes with the digest
            labels = [key in store.settings for store in stores]
        if (key == FRAMES or key.startswith("links.")) and len(set(labels)) == 1:
            continue
        if key in _NO_LIMIT:
            labels = [np.inf if label is None else label for label in labels]
        if not all(isinstance(label, int | float) for label in labels):
            labels = [_text(label) for label in labels]
        if key == "network.digest" and _correspond(files, labels):
            swept["network.path"] = files
        else:
            swept[key] = labels
    # The network gives the distance, so a sweep over its ends is no sweep over that too.
    ends = list(zip(*(swept[key] for key in swept if key.startswith("network.")), strict=True))
    if ends and len(set(zip(ends, swept.get(_DISTANCE, ends), strict=True))) == len(set(ends)):
        swept.pop(_DISTANCE, None)
    return _with_typed_names(swept, stores) | version_labels(stores)


def _typed_name(key: str, stores: Sequence[Manifest]) -> str:
    names = {as_typed(key, store.settings) for store in stores if key in store.settings}
    return names.pop() if len(names) == 1 else key


def _with_typed_names(
    swept: dict[str, list[Any]], stores: Sequence[Manifest]
) -> dict[str, list[Any]]:
    """Keys that were typed as one setting become one dimension, unless they disagree."""
    named: dict[str, list[Any]] = {}
    for key, labels in swept.items():
        name = _typed_name(key, stores)
        pairs = list(zip(named.get(name, labels), labels, strict=True))
        if any(a != b for a, b in pairs if a == a and b == b):
            named[key] = labels
        else:
            named[name] = [a if a == a else b for a, b in pairs]
    return named


def _differ_in(stores: Sequence[Manifest], key: str) -> bool:
    values = [store.settings[key] for store in stores if key in store.settings]
    if any(value != values[0] for value in values):
        return True
    if key == "csi":
        return len(values) < len(stores)
    # So do two stores of which only one has an option that would apply to both.
    group = key.partition(".")[0]  # as a setting, such as `channel`, it says which options apply
    return "._target_" not in key and any(
        key in folder.conflicts(a.settings, b.settings)
        and a.settings.get(group) == b.settings.get(group)
        for a, b in itertools.combinations(stores, 2)
        if (key in a.settings) != (key in b.settings)
    )


def _correspond(first: list[Any], second: list[Any]) -> bool:
    """Whether the two lists of labels tell the same stores apart."""
    return len(set(first)) == len(set(second)) == len(set(zip(first, second, strict=True)))


def _text(value: Any) -> str:
    if value is None or value is np.nan:
        return "none"
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def attributes(stores: Sequence[Manifest], swept: dict[str, list[Any]]) -> dict[str, Any]:
    """The settings that the stores share, and their runs, as plain values that netCDF can hold."""
    follow = "network.digest", FRAMES, _DISTANCE  # these may differ without being dimensions
    varying = {*swept, *(key for key in follow if _differ_in(stores, key))}
    stored = {key: value for store in stores for key, value in store.settings.items()}
    settings = {_typed_name(key, stores): value for key, value in stored.items()}
    shared = {
        key: value if type(value) in (int, float) else _text(value)
        for key, value in settings.items()
        if key not in varying and value is not None
    }
    if "network.digest" in swept:
        files = {
            store.settings.get("network.digest", "none"): store.network_file for store in stores
        }
        shared[FILES] = json.dumps({key: file or "network" for key, file in files.items()})
    runs = json.dumps([run.to_json() for store in stores for run in store.runs], ensure_ascii=False)
    return {"format_version": max(store.version for store in stores), **shared, "runs": runs}
