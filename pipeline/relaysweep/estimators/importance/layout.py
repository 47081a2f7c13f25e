"""What importance sampling stores: for each batch of draws, the moments of their weights.

A draw has a weight if it is in outage, and else counts as 0.
"""

from dataclasses import dataclass

from relaysweep.store.layout import Variable
from relaysweep.store.parts import Series
from relaysweep.store.records import Entry

BATCH_PRECISION = 0.09  # the relative half-width that a batch is sized for
PER_DECADE = 100  # of an entry's depth
_GRAIN = 256


@dataclass(frozen=True, eq=False, kw_only=True)
class _Batches(Series):
    """A cell has few, so their chunks are small. Its depth is that of the smallest `outage`."""

    def grain(self, chunk_size: int) -> int:
        return _GRAIN

    def chunk_shape(self, chunk_size: int) -> tuple[int, ...]:
        return (_GRAIN,)

    def request(self, entry: Entry, count: int, depth: int) -> int:
        entry.depth = max(entry.depth, depth if count else 0)
        return super().request(entry, count, depth)


BATCHES = _Batches(
    name="importance",
    group="importance",
    unit="batch",
    newest_sampler=1,
    variables=(
        Variable("probability", "float32", "1", "mean weight in one batch"),
        Variable("root_mean_square", "float32", "1", "root mean square of the weights"),
        Variable("largest", "float32", "1", "largest weight; with no draws, a limit of the mean"),
        Variable("draws", "float32", "1", "draws in the batch"),
        Variable("solves", "float32", "1", "solves spent on the batch and on any fit before it"),
        Variable("proven", "float32", "1", "share of draws on which a budget had no say"),
    ),
)
