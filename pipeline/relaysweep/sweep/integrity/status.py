"""How far a store has come, and with `verify` whether it is intact."""

from dataclasses import dataclass, field
from enum import StrEnum

from relaysweep.store import lease, skeleton
from relaysweep.store.holders import Holder
from relaysweep.store.layout import ROOT, Cell
from relaysweep.store.manifest import Manifest
from relaysweep.store.parts import Part
from relaysweep.store.records import Entry
from relaysweep.store.survey import Stock, Survey
from relaysweep.support.errors import RunError
from relaysweep.support.messages import note


class State(StrEnum):
    COMPLETE = "complete"
    PARTIAL = "partial"
    DAMAGED = "damaged"


@dataclass(frozen=True)
class PartStatus:
    cell: Cell
    part: Part
    entry: Entry
    done: int  # units
    state: State


@dataclass
class Status:
    store: Manifest
    running: Holder | None
    parts: list[PartStatus] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    unchecked: list[str] = field(default_factory=list)  # what could not be verified, and why


def status_of(store: Manifest, verify: bool, trust: bool) -> Status:
    """Verifying leaves a report in the store. Only `trust` lets the store name code to run."""
    status = Status(store, running=lease.holder(store.location))
    if verify:
        from relaysweep.sweep.integrity.verify import recompute  # only this needs the optimizer

        status.faults, status.unchecked = recompute(store, trust)
    if store.from_copy:
        status.faults.append(f"{ROOT} is damaged or missing; the rest was checked against its copy")
    survey = Survey(store, verify)
    stocks = survey.stocks((cell, part) for cell, part, _ in store.all_entries())
    for (cell, part), stock in stocks.items():
        status.parts.append(_part_status(store, cell, part, stock))
        status.faults += [f"{file} is {fault}" for file, fault in stock.faults.items()]
    if not verify:
        return status
    if status.running:
        status.unchecked.append("the arrays' metadata, since a run is changing the store")
    else:
        status.faults += _other_faults(store, survey)
    try:
        survey.report(stocks.values())
    except OSError:
        note("the store cannot be written, so readers and the next run are not told of damage.")
    return status


def _part_status(store: Manifest, cell: Cell, part: Part, stock: Stock) -> PartStatus:
    entry = store.cells[cell][part]
    filled = stock.filled.clip(max=store.needs(cell, part, entry.requested))
    done = int(part.units_held(entry, filled).sum())
    if stock.faults:
        state = State.DAMAGED
    elif done == entry.requested and not entry.pending:
        state = State.COMPLETE
    else:
        state = State.PARTIAL
    return PartStatus(cell, part, entry, done, state)


def _other_faults(store: Manifest, survey: Survey) -> list[str]:
    """Those outside the cells' chunks."""
    faults = [f"{file} belongs to no cell" for file in survey.strays()]
    network = None
    try:
        network = skeleton.stored_network(store)
    except RunError:
        faults.append("network is damaged or missing")
    frames = network.frames if network else None
    outdated = skeleton.outdated(store, network if frames else None)
    faults += [f"{key} is damaged, missing or out of date" for key in outdated]
    return faults + (frames.faults() if frames else [])
