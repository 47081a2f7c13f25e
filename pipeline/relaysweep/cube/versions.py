"""Stores that were computed with different versions of a user's function are never one curve."""

import warnings
from collections.abc import Sequence

import numpy as np

from relaysweep.store import folder
from relaysweep.store.layout import scope, scopes_of, stream_key
from relaysweep.store.manifest import Manifest
from relaysweep.support.errors import InputWarning
from relaysweep.usercode.identity import Identity, contradict, listed

_TARGET, _VERSION = "._target_", "._version_"


def version_labels(stores: Sequence[Manifest]) -> dict[str, list[float]]:
    """For each function of which the stores have several versions, every store's: 1, 2 or NaN."""
    users: dict[tuple[str, str], list[Manifest]] = {}  # by the function's prefix and name
    for store in stores:
        for key, target in store.settings.items():
            if key.endswith(_TARGET):
                users.setdefault((key.removesuffix(_TARGET), target), []).append(store)
    numbers: dict[str, dict[int, int]] = {}
    for (prefix, _), sharing in users.items():
        for number, group in enumerate(_by_version(sharing, prefix), 1):
            numbers.setdefault(prefix, {}).update(dict.fromkeys(map(id, group), number))
    return {
        prefix + _VERSION: [number_of.get(id(store), np.nan) for store in stores]
        for prefix, number_of in numbers.items()
        if max(number_of.values()) > 1
    }


def warn_of_versions(stores: Sequence[Manifest], swept: dict[str, list[float]]) -> None:
    for key in (key for key in swept if key.endswith(_VERSION)):
        names: dict[float, list[str]] = {}
        for store, number in zip(stores, swept[key], strict=True):
            if not np.isnan(number):
                names.setdefault(number, []).append(store.location.name)
        where = "; ".join(f"{number} in {listed(names[number])}" for number in sorted(names))
        warnings.warn(
            f"your function was edited between these stores, so they are kept apart along {key} "
            f"({where}). If the edit changed no value, run the command of the older store "
            "again, and declare the edit harmless as it then advises.",
            InputWarning,
            stacklevel=2,
        )


def _by_version(stores: Sequence[Manifest], prefix: str) -> list[list[Manifest]]:
    """The oldest first."""
    groups: list[list[Manifest]] = []
    # A store with a harmless edit vouches for two versions being one, so it has to come first.
    for store in sorted(stores, key=lambda store: -len(store.code.get(prefix, ()))):
        group = next((group for group in groups if _fits(store, group, prefix)), None)
        if group is None:
            groups.append([store])
        else:
            group.append(store)
    return sorted(groups, key=lambda group: min(map(_began, group)))


def _began(store: Manifest) -> str:
    return store.runs[0].started if store.runs else ""


def _fits(store: Manifest, group: Sequence[Manifest], prefix: str) -> bool:
    ours = [Identity(version.parts) for version in store.code.get(prefix, ())]
    theirs = [Identity(version.parts) for other in group for version in other.code.get(prefix, ())]
    if ours and theirs and all(one.differences(other) for one in ours for other in theirs):
        return False
    return not any(_other_values(store, other, prefix) for other in group)


def _other_values(store: Manifest, other: Manifest, prefix: str) -> bool:
    pairs = [
        (probe, other.probes[function][n_relays])
        for function, by_size in store.probes.items()
        for n_relays, probe in by_size.items()
        if function.startswith(f"{prefix} ") and n_relays in other.probes.get(function, {})
    ]
    if pairs:
        return any(contradict(*pair) for pair in pairs)
    # Without probes, a geometry or fading law still shows in the draws.
    if folder.conflicts(store.settings, other.settings):
        return False
    cells = (cell for cell in store.cells if scope(prefix) in scopes_of(cell.geometry, None))
    keys = other.streams.keys() & set(map(stream_key, cells))
    return any(store.streams[key] != other.streams[key] for key in keys)
