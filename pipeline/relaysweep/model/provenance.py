"""How a store's values were made: its model, rebuilt from the store, and what has changed since."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import fields, replace

import numpy as np

from relaysweep.model import networks, probes
from relaysweep.model.model import Model
from relaysweep.network.channel import Channel
from relaysweep.network.geometry import ALIKE
from relaysweep.network.knowledge import Knowledge
from relaysweep.network.scene import Definition
from relaysweep.store.layout import AT_RATE, DRAWS, Cell, stream_key
from relaysweep.store.manifest import Manifest
from relaysweep.store.records import CodeVersion
from relaysweep.support.errors import RunError
from relaysweep.usercode import plugin
from relaysweep.usercode.identity import Identity, listed
from relaysweep.usercode.plugin import Plugin


def stored_plugins(store: Manifest, cell: Cell) -> dict[str, Plugin]:
    """The user's functions that the cell needs, by their settings' prefix. None is imported."""
    geometry, scheme = f"geometry.{cell.geometry}", f"allocation.{cell.allocation}"
    found = {
        "channel": Channel.from_settings(store.settings).custom,
        geometry: plugin.from_settings(store.settings, geometry),
        scheme: plugin.from_settings(store.settings, scheme, (AT_RATE, DRAWS)),
    }
    return {prefix: own for prefix, own in found.items() if own}


def stored_model(store: Manifest, cell: Cell) -> Model:
    """The cell's model. Using it calls `stored_plugins`, which only the user can allow."""
    settings = store.settings
    own: Definition | None
    geometry, allocation = f"geometry.{cell.geometry}", f"allocation.{cell.allocation}"
    if cell.geometry == "file":
        own = networks.from_store(store)
    elif geometry in settings:
        kind = ALIKE[cell.geometry]
        own = kind(*(settings[f"{geometry}.{field.name}"] for field in fields(kind)))
    else:
        own = plugin.from_settings(settings, geometry)
    scheme = plugin.from_settings(settings, allocation, (AT_RATE, DRAWS))
    return Model(
        seed=settings["seed"],
        channel=Channel.from_settings(settings),
        geometries={cell.geometry: own} if own else {},
        method=settings["solver.method"],
        max_nodes=settings["solver.max_nodes"],
        schemes={cell.allocation: scheme} if scheme else {},
        knowledge=Knowledge.from_settings(settings),
        protocols=(cell.allocation,) if allocation in settings else (),
        target_rate=settings.get(f"{allocation}.{AT_RATE}"),
    )


def with_stored_network(model: Model, store: Manifest) -> Model:
    """A run's model, which can also draw the store's network if that is intact."""
    cell = next((cell for cell in store.cells if cell.geometry == "file"), None)
    if cell and not model.can_draw("file"):
        with suppress(RunError):
            stored = stored_model(store, cell).geometries
            wider = replace(model, geometries={**model.geometries, **stored})
            if wider.scene(cell).fingerprint() == store.streams[stream_key(cell)]:
                return wider
    return model


def changes(versions: Sequence[CodeVersion], function: Plugin) -> list[str]:
    """What differs from the latest version; nothing if any version matches, or there is none."""
    differences = [function.identity.differences(Identity(own.parts)) for own in versions]
    return differences[-1] if differences and all(differences) else []


def gives_other_values(store: Manifest, prefix: str, function: Plugin) -> bool:
    """Whether it refutes a probe that the store has of it, under the same options."""
    known = store.probes.get(function.described(prefix), {}).items()
    return any(probes.refutes(probe, prefix, function, n_relays) for n_relays, probe in known)


def edited(store: Manifest, plugins: Mapping[str, Plugin]) -> str:
    """The functions whose code is none that the store has recorded, in words; or nothing."""
    words = []
    for prefix, function in plugins.items():
        if names := changes(store.code.get(prefix, []), function):
            words.append(f"{function.target} (see {listed(names)})")
        elif gives_other_values(store, prefix, function):
            words.append(f"{function.target} (or something that it reads or calls)")
    return " and ".join(words)


def other_numpy(store: Manifest) -> str | None:
    """If the store was begun with another version of NumPy, that in words."""
    theirs = store.runs[0].versions["numpy"] if store.runs else np.__version__
    if theirs == np.__version__:
        return None
    return f"the store was begun with NumPy {theirs}, and this is {np.__version__}"


def why_other_draws(store: Manifest, plugins: Mapping[str, Plugin]) -> str:
    """The likeliest reason that this process draws other numbers than the store has, in words."""
    if changed := edited(store, plugins):
        return f"the code of {changed} has changed, and gives other values"
    numpy = other_numpy(store)
    if numpy and plugins.keys() <= store.code.keys():
        return numpy
    if not plugins:
        return "its settings were edited, or this installation of NumPy draws other numbers"
    targets = " or ".join(own.target for own in plugins.values())
    reason = f"{targets}, or something that it reads, has changed"
    return f"{reason}; or else {numpy}" if numpy else reason
