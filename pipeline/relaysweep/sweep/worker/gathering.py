"""A gatherer's work: pieces of its rounds, and the merge after each."""

import time
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from relaysweep.clusters.meter import Meter
from relaysweep.estimators.gathering import Findings, Gatherer, Round
from relaysweep.store import handover
from relaysweep.store.chunks import Column
from relaysweep.store.layout import Cell
from relaysweep.store.parts import Span
from relaysweep.support.arrays import Floats, Ints
from relaysweep.support.threads import mapped
from relaysweep.sweep.worker.job import GuardedJob


class Step(NamedTuple):
    """A piece of a round."""

    span: Span
    limits: Floats | None
    seconds: float  # then it ends early


@dataclass(frozen=True, eq=False)
class Searching(GuardedJob):
    round: Round

    def describe(self, piece: Step) -> str:
        return f"{self.guard.cell} from index {piece.span[0]:,}"

    def work(self, piece: Step, stop: Ints, meter: Meter) -> tuple[Findings, float]:
        """Its findings, with `found` handed over, and its seconds."""
        began, (first, last) = time.monotonic(), piece.span

        def goes_on(reached: int) -> bool:
            meter.read = lambda: (reached - first) / (last - first)
            return not stop[0] and time.monotonic() - began < piece.seconds

        findings = self.round.run(self.guard.model, piece.span, piece.limits, stop, goes_on)
        self.guard.check_write(stop)
        name = handover.put(self.guard.lease, findings.found)
        return findings._replace(found=name), time.monotonic() - began


class Handed(NamedTuple):
    """The names of handovers."""

    gatherer: str
    found: list[str]  # by the pieces of its last round


@dataclass(frozen=True, eq=False)
class Merging(GuardedJob):
    span: Span
    columns: Mapping[Cell, list[Column]]

    def describe(self, piece: Handed) -> str:
        return f"storing {self.guard.cell} from index {self.span[0]:,}"

    def work(self, piece: Handed, stop: Ints, meter: Meter) -> tuple[str, Round] | None:
        """The gatherer and its next round; None once its lists are written."""
        get = partial(handover.get, self.guard.lease)
        gatherer: Gatherer = get(piece.gatherer)
        gatherer.absorb(list(mapped(get, piece.found)))
        self.guard.check_write(stop)
        if following := gatherer.next_round():
            return handover.put(self.guard.lease, gatherer), following
        lists = gatherer.lists()

        def write(cell: Cell) -> None:
            for column in self.columns[cell]:
                values, size = lists[cell][column.variable.name], column.size
                for chunk in range(column.chunks):
                    column.fill_in(chunk, 0, values[chunk * size : (chunk + 1) * size])

        list(mapped(write, lists))
        return None
