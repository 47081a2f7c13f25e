"""Find a cell's mixture: begin under a law that makes outage common, and climb to the true one.

Tempering takes a probability t to `t ** beta`. It so takes a cause of outage to the same power,
however many links that needs, and the causes that rule at the top already show at the bottom.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from relaysweep.estimators.binomial import clopper_pearson
from relaysweep.estimators.importance.sampler.bins import tempered
from relaysweep.estimators.importance.sampler.causes import Causes
from relaysweep.estimators.importance.sampler.laws import Mixture, Table
from relaysweep.estimators.importance.sampler.rounds import Proposal, Round, Solver

_LOOK, _DOWN = 256, 0.7  # on the way down: the draws under each law, and the factor of beta
_COMMON, _LOWEST_BETA = 0.04, 0.02  # where that ends
_MIRRORED = 0.2  # of a link's law, if a strong link can do harm
_STEP, _LONGEST_STEP = 5.0, 1.8  # on the way up: in log probability, and as a factor of beta
_EVENTS, _EVENTS_AT_THE_TOP = 60, 200  # that a rung must give before it is left
_GROWTH, _GROWTH_AT_THE_TOP = 16, 64  # how far a round may grow for that
_HOPELESS = 10  # events in the largest round
_NEAR_THE_TOP, _FEWEST_HITS, _MOST_ROUNDS = 0.93, 100, 60
_NEGLIGIBLE = 1e-20
_EASY = 30  # the variance below which one climb may do
_FOR_FIVE_PERCENT = 1700  # draws, for each unit of variance


class Top(NamedTuple):
    """Without a proposal there is nothing to estimate, and the probability is below `limit`."""

    proposal: Proposal | None
    variance: float = 0.0  # of one draw, against the probability squared
    limit: float = 1.0


class Ladder:
    def __init__(self, solver: Solver, is_monotone: bool) -> None:
        latent = solver.latent
        self._draw, self._latent, self._is_monotone = solver.draw, latent, is_monotone
        self._mirrored = np.full(latent.size, 0.5)
        self._mirrored[: len(latent.pairs)] = 0.0 if is_monotone else _MIRRORED
        self._mirrored[latent.tickets] = np.nan  # only their order counts
        self._count = 1300 + 26 * latent.size  # the least draws in a round

    def look(self, rng: Generator) -> list[Round]:
        """A few draws under the true law, and then ever more tempered, until outage is common."""
        rounds: list[Round] = []
        beta, is_random = 1.0, self._latent.size > 0
        while True:
            rounds.append(self._draw(self._plain(beta), _LOOK if is_random else 1, rng))
            if rounds[-1].probability >= _COMMON or beta <= _LOWEST_BETA or not is_random:
                return rounds
            beta *= _DOWN

    def limit(self, look: list[Round], rng: Generator) -> float:
        """What the probability is below, all but certainly.

        If a stronger link never harms, the probability under `beta` is at least the true one to the
        power `beta`. That bound is closest where outage is still rare.
        """
        rounds = look[:1]
        if self._is_monotone:
            rounds = [*look, self._draw(look[-2].proposal, 2 * self._count, rng)]
        return min(
            clopper_pearson(each.hits, each.draws, 0.999)[1] ** (1 / each.proposal.beta)
            for each in rounds
        )

    def top(self, rng: Generator) -> Top:
        """Two climbs seldom miss the same cause, so a hard cell gets the mixture of two."""
        look = self.look(rng)
        plain_variance = 1 / look[0].probability - 1 if look[0].hits else math.inf
        if _FOR_FIVE_PERCENT * plain_variance < 10_000 + 10 * self._count:  # no fit would pay
            return Top(look[0].proposal, plain_variance)
        first = self._climb(look[-1], rng)
        may_fail = any(0 < law.failure < 1 for law in self._latent.laws.by_class)
        if first.proposal and first.variance < _EASY and self._is_monotone and not may_fail:
            return first
        second = self._climb(look[-1], rng)
        if not (first.proposal and second.proposal):
            return max(first, second, key=lambda top: (bool(top.proposal), top.limit))
        both = Mixture([first.proposal.mixture, second.proposal.mixture], [1, 1])
        return Top(first.proposal._replace(mixture=both), min(first.variance, second.variance))

    def _plain(self, beta: float) -> Proposal:
        base = tempered(beta, self._mirrored)
        return Proposal(beta, base, Mixture([Table.unchanged(base)], [1.0]))

    def _climb(self, bottom: Round, rng: Generator) -> Top:
        count = self._count
        # Causes are told apart best on the first rung, so that gets many outages.
        enough = int(count / 2 / np.clip(bottom.probability, _COMMON, 0.5))
        last = self._draw(bottom.proposal, enough, rng)
        if not last.hits:
            if self._is_monotone and last.proposal.beta <= _LOWEST_BETA:
                return Top(None, limit=_NEGLIGIBLE)
            # Outage may lie where no tempering leads, so only plain realizations can tell.
            return Top(self._plain(1.0), math.inf)
        causes, slope = Causes(self._latent, last), 0.0
        for _ in range(_MOST_ROUNDS):
            beta, events = last.proposal.beta, last.outages.events
            if last.probability < _NEGLIGIBLE ** (beta if self._is_monotone else 1):
                return Top(None, limit=_NEGLIGIBLE)
            needed, growth = (
                (_EVENTS, _GROWTH) if beta < 1 else (_EVENTS_AT_THE_TOP, _GROWTH_AT_THE_TOP)
            )
            if events < needed and count < growth * self._count:
                count, aim = count * 3 // 2, beta
            elif events < _HOPELESS:
                break
            elif beta == 1:
                return Top(causes.proposal(1.0, last.proposal.base), last.draws / events)
            else:
                # Where many links add up, the probability falls faster than a power.
                slope = max(slope, -math.log(last.probability) / beta, 1e-3)
                aim = min(beta * _LONGEST_STEP, beta + _STEP / slope)
                aim = aim if aim < _NEAR_THE_TOP else 1.0
            below, last = last, self._step(causes, beta, aim, count, rng)
            if not last.hits:
                break
            if last.proposal.beta > beta:
                slope = math.log(below.probability / last.probability) / (last.proposal.beta - beta)
            causes.learn(last, rng)
        return Top(None)

    def _step(self, causes: Causes, beta: float, aim: float, count: int, rng: Generator) -> Round:
        """A round at `aim`, or nearer to `beta` if that finds too few outages."""
        for _ in range(4):
            drawn = self._draw(causes.proposal(aim, tempered(aim, self._mirrored)), count, rng)
            if drawn.hits >= _FEWEST_HITS or aim == beta:
                break
            aim = math.sqrt(beta * aim)
        return drawn
