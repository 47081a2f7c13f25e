"""From weighted outages to laws that draw such outages.

Values that depend on one another form a group. Where there are several groups, the law is their
product. Where there is one, the outages have more than one cause, and are split in two. This is how
Gens and Domingos (2013) learn a sum-product network.
"""

import math
from typing import NamedTuple

import numpy as np

from relaysweep.estimators.importance.sampler import kernels
from relaysweep.estimators.importance.sampler.laws import Law, Mixture, Product, Table
from relaysweep.support.arrays import Array, Floats, Ints

_FEWEST = 80  # events, to look for any dependence
_LEAST_CORRELATION = 0.15
_UNSPLIT = 15  # the events' worth that a group keeps of its law before any split


class Outages(NamedTuple):
    bins: Array  # (outages, values)
    weights: Floats

    @property
    def events(self) -> float:
        """How many outages of equal weight they are worth."""
        shares = self.weights / self.weights.sum()
        return 1 / float((shares * shares).sum()) if len(shares) else 0.0

    def part(self, shares: Floats) -> "Outages":
        kept = shares > 1e-3
        return Outages(self.bins[kept], (self.weights * shares)[kept])

    def evened(self) -> "Outages":
        """With the heaviest weights cut down, so that no few outages rule a fit."""
        if not (heavy := math.isqrt(len(self.weights))):
            return self
        return Outages(self.bins, self.weights.clip(max=np.partition(self.weights, -heavy)[-heavy]))

    def table(self, base: Floats, allowed: Ints) -> Table:
        events, shares = self.events, self.weights / self.weights.sum()
        # The log likelihood that a step must gain. The more values, the more look odd by chance.
        evidence = max(5.0, 1.5 + math.log(len(allowed)))
        found = kernels.blocks(self.bins, shares, allowed, base, evidence / events)
        return Table(*found, events, base)


class Cause(NamedTuple):
    law: Law
    share: float  # of all outages


def causes_of(outages: Outages, share: float, base: Floats, allowed: Ints) -> list[Cause]:
    """Their shares add up to `share`, and their laws change only the `allowed` columns."""
    table = outages.table(base, allowed)
    if table.events < _FEWEST or len(table.columns) < 2:
        return [Cause(table, share)]
    ranks = kernels.ranks(table.columns, table.ends, table.mass, outages.bins)
    covariance = (ranks * (outages.weights / outages.weights.sum())) @ ranks.T
    spread = np.sqrt(covariance.diagonal()) + 1e-3
    correlation = covariance / spread / spread[:, None]
    groups = _groups(correlation, table.events)
    if len(groups) > 1:
        factors = [_group_law(outages, table.only(group)) for group in groups]
        return [Cause(Product([table.only(~np.any(groups, axis=0)), *factors]), share)]
    if not groups:
        return [Cause(table, share)]
    # Along the first principal axis. An eigenvector's sign would depend on the machine.
    axis = np.linalg.matrix_power(correlation[groups[0]][:, groups[0]], 8)[0] / spread[groups[0]]
    halves = _halves(outages, axis @ ranks[groups[0]] > 0, base, allowed)
    if not all(0 < half.events < 0.97 * table.events for half in halves):
        return [Cause(table, share)]
    scale = share / outages.weights.sum()
    return [
        cause
        for half in halves
        for cause in causes_of(half, scale * half.weights.sum(), base, allowed)
    ]


def _groups(correlation: Floats, events: float) -> list[Array]:
    """Each as a mask of two or more columns."""
    joined = abs(correlation) > max(_LEAST_CORRELATION, 4 / math.sqrt(events))
    np.fill_diagonal(joined, True)
    while not np.array_equal(joined, wider := joined @ joined):
        joined = wider
    # Two cuts show in many weak correlations, which together stand out of the noise.
    noise = math.sqrt(len(joined) / events)
    if np.linalg.eigvalsh(np.where(joined, 0, correlation))[-1] > 1.2 * (2 + noise) * noise + 0.15:
        return [np.ones(len(joined), bool)]
    return [row for k, row in enumerate(joined) if row.argmax() == k and row.sum() > 1]


def _group_law(outages: Outages, table: Table) -> Law:
    unsplit = min(0.3, _UNSPLIT / table.events)
    laws, shares = zip(*causes_of(outages, 1 - unsplit, table.base, table.columns), strict=True)
    return Mixture([*laws, table], [*shares, unsplit])


def _halves(outages: Outages, side: Array, base: Floats, allowed: Ints) -> list[Outages]:
    """Each side gets a law, and then has a share in every outage by how well that explains it."""
    halves = [outages.part(side), outages.part(~side)]
    if side.all() or not side.any():
        return halves
    parts = np.array(
        [half.weights.sum() * half.table(base, allowed).density(outages.bins) for half in halves]
    )
    return [outages.part(shares) for shares in parts / parts.sum(axis=0)]
