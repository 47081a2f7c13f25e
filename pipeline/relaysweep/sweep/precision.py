"""`precision`: fixed rounds, each judged on a complete prefix, so that no timing can matter."""

import math
from collections import Counter
from collections.abc import Mapping

from relaysweep.estimators.answers import Answer, Strength
from relaysweep.estimators.interface import Estimator, Stored
from relaysweep.store.layout import Cell
from relaysweep.store.records import Stop, StopReason, StopRule
from relaysweep.support.errors import InputError, RunError
from relaysweep.support.messages import counted, note, say
from relaysweep.sweep.context import Sweep

CONFIDENCE = 0.95


def half_width(
    estimator: Estimator, target_rate: float | None, stored: Stored, count: int
) -> float:
    """From a cell's first `count` units: the greatest at any outage, relative to its rate.

    With a target rate, that of the outage probability; NaN if the estimator does not reach it.
    """
    reduction = estimator.reduce_stored(stored, count)
    if target_rate:
        answers = reduction.probabilities([target_rate], CONFIDENCE)
    else:
        answers = reduction.rates(estimator.outage, CONFIDENCE)
    if any(answer.partial for answer in answers):
        raise RunError(
            "chunks that were written have gone. Is the store on a disk that all workers share?"
        )
    if target_rate and math.isnan(answers[0].value):
        return math.nan
    if any(answer.strength == Strength.OUT_OF_RANGE for answer in answers):
        raise InputError(f"estimator={estimator.name} cannot judge this `outage`.")
    return max(map(_relative_half_width, answers))


def _relative_half_width(answer: Answer) -> float:
    if answer.realizations < answer.needed:
        return math.inf
    if answer.lower == answer.upper:
        return 0.0
    if not answer.value > 0:
        return math.inf
    return float((answer.upper - answer.lower) / 2 / answer.value)


class Rounds:
    """Which cells go on, and to how many units. It keeps its decisions in the manifest."""

    def __init__(self, sweep: Sweep, precision: float) -> None:
        self._settings = sweep.settings
        estimator = sweep.settings.estimator
        outages, target_rate = sorted(estimator.outage), sweep.settings.model.target_rate
        self._rule = StopRule(precision, outages, estimator.count, estimator.cap, target_rate)
        self._entries = {
            cell: sweep.store.entry(cell, estimator.part) for cell in sweep.settings.cells
        }
        self.stopped: dict[Cell, int] = {}  # by earlier runs, under the same rule
        self.going: dict[Cell, int] = {}
        for cell, entry in self._entries.items():
            if entry.stopped and entry.stopped.rule == self._rule:
                self.stopped[cell] = entry.stopped.at
            else:
                self.going[cell] = estimator.count
                entry.pending, entry.stopped = True, None

    def advance(self, half_widths: Mapping[Cell, float]) -> None:
        """Stop each cell, or give it its next round."""
        estimator = self._settings.estimator
        for cell, width in half_widths.items():
            reason = StopReason.PRECISION if width <= self._rule.precision else StopReason.CAP
            if math.isnan(width):
                reason = StopReason.RANGE
            if reason == StopReason.CAP and self.going[cell] < self._rule.cap:
                more = estimator.next_round(self.going[cell], width, self._rule.precision)
                self.going[cell] = min(more, self._rule.cap)
                continue
            entry = self._entries[cell]
            entry.pending = False
            entry.stopped = Stop(
                reason=reason,
                at=self.going.pop(cell),
                half_width=width if math.isfinite(width) else None,
                rule=self._rule,
            )

    def report(self) -> None:
        stops = [entry.stopped for entry in self._entries.values() if entry.stopped]
        reasons = Counter(stop.reason for stop in stops)
        say(
            f"{counted(reasons[StopReason.PRECISION], 'cell')} of {len(stops)} "
            f"reached precision {self._rule.precision:g}."
        )
        if self._settings.model.max_nodes is not None:
            note(
                "that is the sampling error of the best rates found; "
                "intervals also span the gap to their bounds."
            )
        if outside := reasons[StopReason.RANGE]:
            note(
                f"in {counted(outside, 'cell')} the outage probability lies beyond what `outage` "
                "covers, which more samples would not change. See their notes."
            )
        if capped := reasons[StopReason.CAP]:
            note(
                f"{counted(capped, 'cell')} stopped short of it at the cap, "
                f"{self._settings.estimator.cap_setting}={self._rule.cap}. Raise it to go on."
            )
