"""The plain Monte Carlo estimator: one cell's answers from its stored realizations."""

from collections.abc import Iterator, Sequence

import numpy as np

from relaysweep.analysis.binomial import clopper_pearson, quantile_ranks, realizations_needed
from relaysweep.analysis.cells import CellData, Row
from relaysweep.analysis.quantile import Sorted
from relaysweep.arrays import Array

PENDING = "partial: `precision` has not yet stopped this cell"


def _bounds(cell: CellData) -> Iterator[Array]:
    """A bound that is lost bounds nothing."""
    if not cell.has("rate_bound"):
        return (np.full_like(block, np.inf) for block in cell.blocks("rate"))
    return (np.nan_to_num(block, nan=np.inf, posinf=np.inf) for block in cell.blocks("rate_bound"))


def _common(cell: CellData) -> tuple[Row, list[str]]:
    """What does not depend on the question. The rates must have been read once."""
    asked = cell.requested()
    requested = cell.count if asked is None else min(asked, cell.size)
    row: Row = {"realizations": cell.count, "requested": requested, "estimator": "monte_carlo"}
    notes, counts = [], np.zeros(1024, np.int64)
    for block in cell.blocks("n_active") if cell.has("n_active") else ():
        counts += np.bincount(block[block >= 0].astype(np.intp), minlength=len(counts))
    if known := int(counts.sum()):
        mean = counts @ np.arange(len(counts)) / known
        variance = counts @ (np.arange(len(counts)) - mean) ** 2 / max(known - 1, 1)
        row |= {
            "mean_active": mean,
            "mean_active_error": np.sqrt(variance / known) if known > 1 else np.nan,
        }
    if cell.count < requested:
        notes.append(f"partial: {cell.count:,} of {requested:,} realizations")
    elif cell.has("n_active") and known < cell.count:
        notes.append(f"partial: mean_active from {known:,} realizations")
    elif cell.count and cell.requested("pending"):
        notes.append(PENDING)
    row["partial"] = bool(notes)
    if cell.budgeted and cell.count:
        pairs = zip(cell.blocks("rate"), _bounds(cell), strict=True)
        row["proven"] = sum(int((bound <= rate).sum()) for rate, bound in pairs) / cell.count
        notes += [unproven(row["proven"])] if row["proven"] < 1 else []
    return row, notes


def unproven(share: float) -> str:
    return f"best found: {np.floor(1000 * share) / 10:g}% proven optimal"


def rates(cell: CellData, outages: Sequence[float], confidence: float) -> list[Row]:
    ordered = Sorted(lambda: cell.blocks("rate"), cell.size)
    n, (common, notes) = ordered.count, _common(cell)
    ranks = [rank for p in outages for rank in quantile_ranks(n, p, confidence)]
    found = bounds = ordered.at(ranks).reshape(-1, 3)
    if common.get("proven", 1) < 1:
        bounds = Sorted(lambda: _bounds(cell), cell.size).at(ranks).reshape(-1, 3)
    rows = []
    for p, (rate, lower, _), (bound, _, upper) in zip(outages, found, bounds, strict=True):
        needed = realizations_needed(p, confidence)
        few = [f"too few realizations: needs {needed:,}"] if 0 < n < needed else []
        row = common | {"needed": needed, "note": "; ".join(notes + few)}
        if n:
            row |= {"lower": 0.0 if lower == -np.inf else lower, "upper": upper}
            # With no sample expected beyond it, the least sample is no estimate of the quantile.
            row |= {"rate": rate, "rate_bound": bound} if n * min(p, 1 - p) >= 1 - 1e-9 else {}
        rows.append(row)
    return rows


def _below(blocks: Iterator[Array], levels: Sequence[float]) -> list[int]:
    counts = np.zeros(len(levels), np.int64)
    for block in blocks:
        # In the samples' own precision, so that a rate stored as R is no outage at R.
        edges = np.array(levels, block.dtype if block.dtype.kind == "f" else float)
        few = len(levels) < 16
        counts += (
            [np.count_nonzero(block < edge) for edge in edges]
            if few
            else np.searchsorted(np.sort(block), edges)
        )
    return [int(count) for count in counts]


def probabilities(cell: CellData, levels: Sequence[float], confidence: float) -> list[Row]:
    events = certain = _below(cell.blocks("rate"), levels)
    n, (common, notes) = cell.count, _common(cell)
    if common.get("proven", 1) < 1:
        certain = _below(_bounds(cell), levels)
    rows = []
    for most, least in zip(events, certain, strict=True):
        none = (
            ["too few realizations to see an outage: only the upper limit holds"]
            if n and not most
            else []
        )
        row = common | {"note": "; ".join(notes + none)}
        if n:
            row |= {"probability": most / n, "probability_bound": least / n}
            row |= {
                "lower": clopper_pearson(least, n, confidence)[0],
                "upper": clopper_pearson(most, n, confidence)[1],
            }
        rows.append(row)
    return rows
