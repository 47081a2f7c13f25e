"""Damage that `status --verify` has found in parts of a store that a run does not ask for."""

from dataclasses import replace

from relaysweep.estimators.table import OWNERS
from relaysweep.model.provenance import with_stored_network
from relaysweep.store import survey
from relaysweep.store.layout import Cell
from relaysweep.store.manifest import Manifest
from relaysweep.store.parts import Part
from relaysweep.support.messages import counted, note
from relaysweep.sweep.settings import Settings


def needed(settings: Settings, store: Manifest) -> list[Settings]:
    """The sweeps that recompute the reported chunks which the run itself would pass over."""
    asked = set(settings.cells)
    groups: dict[tuple[Part, str], list[Cell]] = {}
    for cell, part in survey.reported(store):
        if any(column.refuted for column in store.columns(cell, part)):
            store.cells[cell][part].stopped = None  # `precision` judged it by wrong values
        if cell not in asked or settings.estimator.parts != (part,):
            if settings.model.can_solve(cell.allocation):
                groups.setdefault((part, cell.geometry), []).append(cell)
            else:
                note(f"damage remains in {cell}. Run the command that made it.")
    repairs = []
    # A main part comes before its optional ones, whose repair goes no further than they do.
    for part, geometry in sorted(groups, key=lambda key: list(OWNERS).index(key[0])):
        cells = groups[part, geometry]
        model = with_stored_network(settings.model, store)  # a function must come from the user
        if not model.can_draw(geometry):
            note(
                f"damage remains in {counted(len(cells), 'cell')} of geometry={geometry}. "
                "Run the command that made them."
            )
            continue
        estimator = OWNERS[part].from_store(store.settings, part, settings.estimator.outage)
        repairs.append(
            replace(settings, cells=tuple(cells), model=model, estimator=estimator, precision=None)
        )
    return repairs
