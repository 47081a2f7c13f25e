"""A cell's batches. Batch 0 is a first look, and the others are drawn from the cell's mixture."""

import math
import threading
from collections import OrderedDict
from collections.abc import Hashable
from contextlib import suppress

import numpy as np

from relaysweep.estimators.importance.layout import BATCH_PRECISION
from relaysweep.estimators.importance.sampler.ladder import Ladder, Top
from relaysweep.estimators.importance.sampler.rounds import Round, Solver, Stopped
from relaysweep.estimators.latent import Latent
from relaysweep.estimators.sampler import Sampler, Values
from relaysweep.model.model import Model
from relaysweep.store.layout import Cell
from relaysweep.support.arrays import Ints

_FEWEST_PLAIN, _FEWEST_DRAWS, _MOST_DRAWS = 64, 1024, 2**16
_REMEMBERED = 64
# Under these schemes, with perfect knowledge and a fixed order, a stronger link never harms.
_MONOTONE = {"optimal", "equal", "direct", "multihop", "best_relay", "repetition", "amplify"}
_MONOTONE |= {"cut_set", "fixed_df", "fixed_gain", "amplify_all"}

# A worker often meets a cell again, and need not climb twice. Each has the solves that it took.
_tops: OrderedDict[Hashable, tuple[Top, int]] = OrderedDict()
_lock = threading.Lock()


def is_monotone(latent: Latent) -> bool:
    """Whether only links are random, and the rate never falls as one of them gets stronger."""
    model, cell = latent.model, latent.cell
    return (
        cell.allocation in _MONOTONE - model.schemes.keys()
        and latent.is_informed
        and model.max_nodes is None
        and latent.size == len(latent.pairs)
        and (cell.n_relays < 2 or cell.numbering not in ("source_relay", "relay_relay"))
    )


class Batches(Sampler):
    """`run` tells the runs of one process apart, between which a user's code may have changed."""

    def __init__(
        self, model: Model, cell: Cell, target_rate: float, stop: Ints, run: Hashable
    ) -> None:
        latent = Latent(model, cell, stop)
        self._solver, self._key = Solver(latent, target_rate), (run, cell)
        self._ladder, self._stream = Ladder(self._solver, is_monotone(latent)), latent.scene.stream

    def fill(self, out: Values, start: int) -> int:
        with suppress(Stopped):
            batch = self._batch(start) if start else self._look()
            for name, values in out.items():
                values[0, 0] = batch[name]
        self.solves = self._solver.solves
        return 1

    def _look(self) -> dict[str, float]:
        rng, before = self._stream("importance", 0), self._solver.solves
        look = self._ladder.look(rng)
        if look[0].probability or look[0].draws == 1:
            return _summary(look[0], self._solver.solves - before)
        limit = self._ladder.limit(look, rng)
        return _only_a_limit(limit, self._solver.solves - before)

    def _batch(self, index: int) -> dict[str, float]:
        top, climbing = self._top()
        solves = climbing if index == 1 else 0
        if top.proposal is None:
            return _only_a_limit(top.limit, solves)
        fewest = _FEWEST_DRAWS if top.proposal.is_fitted else _FEWEST_PLAIN
        draws = int(np.clip(top.variance * (1.96 / BATCH_PRECISION) ** 2, fewest, _MOST_DRAWS))
        drawn = self._solver.draw(top.proposal, draws, self._stream("importance", index))
        return _summary(drawn, solves + draws)

    def _top(self) -> tuple[Top, int]:
        if not (found := _tops.get(self._key)):
            before = self._solver.solves
            found = self._ladder.top(self._stream("importance", 0)), self._solver.solves - before
            with _lock:
                _tops[self._key] = found
                if len(_tops) > _REMEMBERED:
                    _tops.popitem(last=False)
        return found


def _summary(drawn: Round, solves: int) -> dict[str, float]:
    weights = drawn.outages.weights
    return {
        "probability": drawn.probability,
        "root_mean_square": math.sqrt((weights * weights).sum() / drawn.draws),
        "largest": weights.max(initial=0),
        "draws": drawn.draws,
        "solves": solves,
        "proven": drawn.proven,
    }


def _only_a_limit(limit: float, solves: int) -> dict[str, float]:
    nothing = dict.fromkeys(["probability", "root_mean_square", "draws"], 0.0)
    return nothing | {"largest": max(limit, 1e-30), "solves": solves, "proven": 1.0}
