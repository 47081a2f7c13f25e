"""Whether a run may add to a store: values that were made in different ways are never mixed."""

from collections.abc import Mapping
from typing import Any

from relaysweep.model.provenance import why_other_draws
from relaysweep.store import folder
from relaysweep.store.layout import BUILT_IN, Cell, as_typed, stream_key
from relaysweep.store.manifest import Manifest
from relaysweep.support.errors import InputError
from relaysweep.sweep.checks import functions
from relaysweep.sweep.settings import Settings
from relaysweep.usercode.plugin import Plugin


def fingerprints(settings: Settings) -> dict[str, str]:
    """Those of the run's random streams. Drawing them also tries the user's own functions."""
    for plugin in settings.model.plugins().values():
        plugin.refuse_if_stale()  # first, since a call may alter what the function holds
    cells = {stream_key(cell): cell for cell in settings.cells}
    found = {key: settings.model.scene(cell).fingerprint() for key, cell in cells.items()}
    for cell in {cell.geometry: cell for cell in cells.values()}.values():
        if settings.model.scene(cell).fingerprint() != found[stream_key(cell)]:
            raise InputError(
                "a _target_ function gives other values at each call, so no result could be "
                "repeated. Let it draw from its `rng` alone."
            )
    return found


def check_fits(store: Manifest, settings: Settings, streams: Mapping[str, str]) -> None:
    """Refuse a run whose values would differ from the store's, or its folder's. Change nothing."""
    _check_settings(store, settings)
    # Labels new to the store are vouched for by those that it has.
    for key, cell in {stream_key(cell): cell for cell in store.cells}.items():
        if settings.model.can_draw(cell.geometry):
            drawn = streams.get(key) or settings.model.scene(cell).fingerprint()
            if drawn != store.streams[key]:
                raise _other_draws(store, cell, settings.model.drawing_plugins(cell.geometry))
    functions.refuse_edits(store, settings)


def _check_settings(store: Manifest, settings: Settings) -> None:
    asked = settings.result_changing()
    if keys := folder.conflicts(store.settings, asked):
        key = next((key for key in keys if key != "network.digest"), keys[0])
        edited = " The network's nodes or values differ." if key == "network.digest" else ""
        raise InputError(
            f"{store.location} was computed with {_show(store.settings, key)}, "
            f"and this run has {_show(asked, key)}.{edited} Use the stored value, another store, "
            "or an `out` that is a folder, which keeps one store for each."
        )


def _show(settings: Mapping[str, Any], key: str) -> str:
    if key not in settings and key == "csi":
        return "csi=perfect"
    if key not in settings:
        return f"no {key}"
    if settings[key] == BUILT_IN:
        return f"the built-in {key.replace('.', '=')}"
    return f"{as_typed(key, settings)}={'null' if settings[key] is None else settings[key]}"


def _other_draws(store: Manifest, cell: Cell, plugins: Mapping[str, Plugin]) -> InputError:
    return InputError(
        f"the random stream for {stream_key(cell)} is no longer the one in {store.location}: "
        f"{why_other_draws(store, plugins)}. Undo that, or use a new `name` or `out`. "
        "The store can still be read."
    )
