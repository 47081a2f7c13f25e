"""`precision`: fixed rounds, each judged on a complete prefix, so that no timing can matter."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from relaysweep.analysis.binomial import quantile_ranks, realizations_needed
from relaysweep.analysis.pooling import Curves
from relaysweep.analysis.quantile import Sorted
from relaysweep.arrays import Array, Ints
from relaysweep.errors import RunError
from relaysweep.settings.schema import Settings
from relaysweep.store.layout import POINTS
from relaysweep.sweep.tasks import Task

CONFIDENCE = 0.95
_BLOCK = 2**20


def rule(settings: Settings) -> dict[str, Any]:
    """All that a decision to stop depends on, besides the values."""
    return {
        "precision": settings.precision,
        "outage": sorted(settings.outage),
        "first": settings.count,
        "cap": settings.cap,
    }


def next_round(settings: Settings, count: int) -> int:
    """The first round times 1.5, 2, 3, 4, 6, 8 and so on, up to the cap."""
    ladder = (settings.count * factor * 2**power // 2 for power in range(64) for factor in (3, 4))
    return min(next(size for size in ladder if size > count), settings.cap)


def _relative(rate: float, lower: float, upper: float) -> float:
    return 0.0 if lower == upper else (upper - lower) / 2 / rate if rate > 0 else np.inf


@dataclass(frozen=True)
class Judgement(Task):
    """Measures one cell's interval from its first `stop` realizations or replicas, on a worker."""

    outage: tuple[float, ...]
    splitting: bool

    @property
    def grain(self) -> int:
        return 2**62  # never cut

    def work(self, stop: Ints) -> dict[str, Any]:
        (columns,) = self.columns.values()
        by_name = {column.variable.removeprefix("splitting/"): column for column in columns}
        if self.splitting:
            stored = {
                name: own.read_range(0, self.stop * POINTS).reshape(-1, POINTS)
                for name, own in by_name.items()
            }
            # Precision is about sampling, so an unproven rate's open upper end does not count.
            curves = Curves(
                stored | {"proven": np.ceil(stored["proven"] + 0.5).clip(max=1)}, self.stop
            )
            rows, count = [curves.rate(p, CONFIDENCE) for p in self.outage], curves.count
            widths = [
                _relative(row["rate"], row["lower"], row["upper"]) for row in rows if "rate" in row
            ]
        else:
            starts, rate = range(0, self.stop, _BLOCK), by_name["rate"]

            def blocks() -> Iterator[Array]:
                for start in starts:
                    values = rate.read_range(start, min(start + _BLOCK, self.stop))
                    yield values[~np.isnan(values)]

            ordered = Sorted(blocks, self.stop)
            count = ordered.count
            enough = all(self.stop >= realizations_needed(p, CONFIDENCE) for p in self.outage)
            ranks = [rank for p in self.outage for rank in quantile_ranks(count, p, CONFIDENCE)]
            widths = (
                [_relative(*ends) for ends in ordered.at(ranks).reshape(-1, 3)] if enough else []
            )
        if count < self.stop:
            raise RunError(
                "chunks that were written have gone. Is the store on a disk that all workers share?"
            )
        width = max(widths, default=np.inf)
        return {"reached": self.stop, "half_width": float(width) if np.isfinite(width) else None}
