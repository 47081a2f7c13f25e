"""Whether the user's functions are still those that a store was computed with.

Their probes show any edit that changes many values. The digest of their code also shows most of
those that change too few for any sample, such as a blockage of 1e-6 in place of 1e-5.
"""

from datetime import UTC, datetime

from relaysweep.model import probes
from relaysweep.model.provenance import changes, gives_other_values, with_stored_network
from relaysweep.store import folder
from relaysweep.store.layout import Cell, scope, scopes_of
from relaysweep.store.manifest import Manifest
from relaysweep.store.records import CodeVersion
from relaysweep.support.errors import InputError
from relaysweep.support.messages import note
from relaysweep.sweep.integrity import audit
from relaysweep.sweep.planning.cost import Costs
from relaysweep.sweep.settings import Settings
from relaysweep.usercode.identity import listed
from relaysweep.usercode.plugin import Plugin

_REMEDY = "Undo the edit, or use a new `name` or `out`."


def refuse_edits(store: Manifest, settings: Settings) -> None:
    """Change nothing."""
    for prefix, plugin in settings.model.plugins().items():
        holder = _holder(store, prefix, plugin)
        names = changes(holder.code.get(prefix, []), plugin)
        since = f"has changed since {holder.location} was computed with it"
        if gives_other_values(holder, prefix, plugin):
            if names:
                what = f"the code of {plugin.target} {since} (see {listed(names)})"
            else:
                what = f"{plugin.target}, or something that it reads or calls, {since}"
            raise InputError(f"{what}, and gives other values. {_REMEDY}")
        if names and not plugin.is_declared_harmless():
            raise InputError(
                f"the code of {plugin.target} {since}: see {listed(names)}. {_REMEDY} "
                "If the edit changes no value, or only fixes a failure, "
                f"add harmless_edit={plugin.identity.id}."
            )


def record(store: Manifest, settings: Settings) -> None:
    """Enter the run's functions in the manifest, once `refuse_edits` has passed them."""
    for prefix, plugin in settings.model.plugins().items():
        stored = _cells_using(store, prefix)
        known = store.probes.setdefault(plugin.described(prefix), {})
        if unprobed := [cell for cell in stored if None in known.get(cell.n_relays, [None])]:
            _try_on_stored_values(store, settings, prefix, unprobed)
        _record_code(store, prefix, plugin)
        asked = (cell for cell in settings.cells if _uses(cell, prefix))
        for n_relays in sorted({cell.n_relays for cell in (*stored, *asked)} - known.keys()):
            known[n_relays] = probes.take(prefix, plugin, n_relays)


def _uses(cell: Cell, prefix: str) -> bool:
    return scope(prefix) in scopes_of(cell.geometry, cell.allocation)


def _cells_using(store: Manifest, prefix: str) -> list[Cell]:
    return [cell for cell in store.cells if _uses(cell, prefix)]


def _holder(store: Manifest, prefix: str, plugin: Plugin) -> Manifest:
    """The store, or else one of its folder that knows the function, to be joined with it."""
    if prefix in store.code or _cells_using(store, prefix):
        return store
    others = [
        other
        for other in folder.siblings(store)
        if prefix in other.code and other.settings[f"{prefix}._target_"] == plugin.target
    ]
    return max(others, key=lambda other: plugin.described(prefix) in other.probes, default=store)


def _record_code(store: Manifest, prefix: str, plugin: Plugin) -> None:
    holder = _holder(store, prefix, plugin)
    versions = holder.code.get(prefix, [])
    if holder is not store:
        for version in versions:
            store.record_code(prefix, version)
    edit = changes(versions, plugin)
    if versions and not edit:
        return
    if edit:
        note(f"taking the edit of {plugin.target} as harmless; the store records that.")
    version = CodeVersion(
        id=plugin.identity.id,
        since=datetime.now(UTC).isoformat(timespec="seconds"),
        parts={name: list(own) for name, own in plugin.identity.parts.items()},
        harmless_edit=edit,
        assumed=not versions and bool(_cells_using(store, prefix)),
    )
    store.record_code(prefix, version)


def _try_on_stored_values(
    store: Manifest, settings: Settings, prefix: str, cells: list[Cell]
) -> None:
    """For cells that no whole probe vouches for."""
    model, target = with_stored_network(settings.model, store), store.settings[f"{prefix}._target_"]
    cells = [c for c in cells if model.can_draw(c.geometry) and model.can_solve(c.allocation)]
    if not audit.reproduces(store, Costs(model), cells):
        raise InputError(
            f"{target} no longer gives the values in {store.location}. If you have edited it, or "
            "something that it reads, undo that, or use a new `name` or `out`. If not, the store "
            "is damaged: run `relaysweep status --verify --trust` on it, and then the sweep again."
        )
    if not cells:
        note(
            f"this run cannot recompute any stored value of {target}, so it could miss an edit. "
            "`relaysweep status --verify --trust` can."
        )
    elif prefix not in store.code:
        note(
            f"the store does not record which code of {target} began it. The values that were "
            "recomputed agree, so the code is taken to be unchanged."
        )
