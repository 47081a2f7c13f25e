"""The part of `status --verify` that recomputes: for the chunks that no seal vouches for."""

from typing import NamedTuple

from relaysweep.model import provenance
from relaysweep.model.model import Model
from relaysweep.optimizer.interrupt import interruptible
from relaysweep.schemes.table import PROTOCOLS
from relaysweep.store.layout import Cell, stream_key
from relaysweep.store.manifest import Manifest
from relaysweep.support.arrays import Ints
from relaysweep.support.errors import InputError, RunError
from relaysweep.support.messages import duration, note, say
from relaysweep.sweep.integrity.audit import Audit
from relaysweep.sweep.planning.cost import Costs

_BUDGET_S = 10.0  # a store that takes no longer is recomputed in full


class Findings(NamedTuple):
    faults: list[str]  # other than wrong chunks
    unchecked: list[str]  # what could not be recomputed, and why


def recompute(store: Manifest, trust: bool) -> Findings:
    """Enter the wrong chunks in `store.refuted`. Only `trust` lets the store name code to run."""
    findings = Findings([], [])
    groups: dict[tuple[str, ...], list[Cell]] = {}  # by their draws and the functions
    for cell in store.cells:
        protocol = [cell.allocation] if cell.allocation in PROTOCOLS else []
        key = stream_key(cell), *protocol, *provenance.stored_plugins(store, cell)
        groups.setdefault(key, []).append(cell)
    audits: list[Audit] = []
    for cells in groups.values():
        # A seal cannot vouch for what a user's function takes from outside its code.
        own = bool(provenance.stored_plugins(store, cells[0]))
        wanted = [
            (cell, part)
            for cell in cells
            for part, entry in store.cells[cell].items()
            if own or entry.unsealed
        ]
        if not wanted and cells[0].geometry != "file":  # the network has no seal either
            continue
        model = _model(store, cells[0], trust, findings)
        if model and wanted:
            costs = Costs(model)
            costs.cover(cells)
            audits += [Audit(store, costs, cell, part, sealed_too=own) for cell, part in wanted]
    if audits:
        _run(store, audits)
    return Findings(*(list(dict.fromkeys(found)) for found in findings))


def _model(store: Manifest, cell: Cell, trust: bool, findings: Findings) -> Model | None:
    """None, with the reason in `findings`, if the cell's draws cannot be repeated here."""
    plugins = provenance.stored_plugins(store, cell)
    targets = " and ".join(plugin.target for plugin in plugins.values())
    values = f"the values made with {targets}" if plugins else f"the draws of {stream_key(cell)}"
    if plugins and not trust:
        findings.unchecked.append(
            f"{values}. Recomputing them means importing and calling what the store names. "
            "If you trust the store, add --trust"
        )
        return None
    try:
        model = provenance.stored_model(store, cell)
        edited = provenance.edited(store, plugins)
        same_draws = model.scene(cell).fingerprint() == store.streams[stream_key(cell)]
    except (InputError, RunError) as error:
        findings.unchecked.append(f"{values}: {str(error).rstrip('.')}")
        return None
    if edited:
        findings.unchecked.append(f"{values}, since the code of {edited} has changed")
    elif same_draws:
        return model
    elif plugins:
        findings.unchecked.append(f"{values}, since other numbers are drawn here")
    elif numpy := provenance.other_numpy(store):
        findings.unchecked.append(f"{values}, since other numbers are drawn here: {numpy}")
    else:
        source = "network or the settings" if cell.geometry == "file" else "settings"
        findings.faults.append(
            f"the {source} in the store no longer give its draws for {stream_key(cell)}; "
            "undo any edit to them"
        )
    return None


def _run(store: Manifest, audits: list[Audit]) -> None:
    share = min(1.0, _BUDGET_S / sum(audit.seconds(1.0) for audit in audits))
    seconds = sum(audit.seconds(share) for audit in audits)
    if seconds > _BUDGET_S / 2:
        extent = "each chunk" if share == 1 else "a part of each chunk"
        say(f"Recomputing {extent} of {store.location}: about {duration(seconds)}.")
    for audit in audits:  # an earlier verdict is not taken on trust
        for column in store.columns(audit.cell, audit.part):
            store.refuted.pop(column.name, None)

    def check(stop: Ints) -> list[Audit]:
        return [audit for audit in audits if audit.run(audit.chunks(), share, stop)]

    if any(audit.sealed_too for audit in interruptible(check)):
        note(
            "values made with your function differ from the stored ones. If it, or anything that "
            "it reads, has changed, undo that and verify again: a run would mix old and new values."
        )
