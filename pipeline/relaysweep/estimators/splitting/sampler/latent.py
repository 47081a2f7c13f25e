"""A cell's rate as a function of independent standard normal values."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtr

from relaysweep.estimators.splitting.sampler.law import STRONG, law_of
from relaysweep.estimators.splitting.sampler.routes import routes_of
from relaysweep.model.model import Model
from relaysweep.network import gains
from relaysweep.network.geometry import in_square
from relaysweep.network.numbering import NUMBERINGS, Draw
from relaysweep.optimizer.elementary import from_db
from relaysweep.store.layout import Cell
from relaysweep.support.arrays import Floats, Ints

_LINKS_AT_ONCE = 2**19


class Latent:
    """A point has a value for each link, each random coordinate and each ticket of a lottery.

    Under outdated knowledge each link has two more for the error, and one for any shadowing.
    Without `strong_tail`, as in samplers 1 and 2, no link is stronger than all but 1e-11 of them.
    """

    def __init__(self, model: Model, cell: Cell, stop: Ints, strong_tail: bool = True) -> None:
        self._strong_tail = strong_tail
        self.scene, self.routes, self.stop = model.scene(cell), routes_of(model, cell), stop
        self._model, self._cell, self.snr = model, cell, from_db(np.array([cell.snr_db]))
        self.is_informed = model.knows_enough(cell)
        self._is_outdated = model.knowledge.is_outdated and not self.is_informed
        # Shadowing is known and fading is not, so the two are then drawn apart.
        self._shadowing_db = model.channel.shadowing_db if self._is_outdated else 0.0
        self.law = law_of(
            replace(model.channel, shadowing_db=0.0) if self._is_outdated else model.channel
        )
        self.nodes, self._numbering = cell.n_relays + 2, NUMBERINGS[cell.numbering]
        layout = self.scene.fixed_layout
        self.mean_gain = layout[1][0] if layout else np.ones((self.nodes, self.nodes))
        later, earlier = np.tril_indices(self.nodes, -1)
        linked = (self.mean_gain + self.mean_gain.T)[earlier, later] > 0
        self.pairs = np.flatnonzero(linked & self.law.is_random)
        self.ends = earlier[self.pairs], later[self.pairs]
        self.column = np.zeros((self.nodes, self.nodes), np.int64)  # each link's, in a point
        self.column[self.ends] = self.column.T[self.ends] = np.arange(len(self.pairs))
        moving = 0 if layout else cell.n_relays
        self.coordinates = len(self.pairs) + np.arange(2 * moving).reshape(moving, 2)  # columns
        self._lottery = len(self.pairs) + self.coordinates.size
        tickets = cell.n_relays if cell.numbering == "random" and cell.n_relays > 1 else 0
        self._errors = self._lottery + tickets
        for_each_link = 2 * self._is_outdated + bool(self._shadowing_db)
        self.size = self._errors + for_each_link * len(self.pairs)
        self.by_progress = cell.numbering.startswith("average")
        self.ranking = None  # if it is the same for all realizations
        if layout and (self.by_progress or cell.n_relays < 2):
            numbering = "average_descending" if cell.n_relays < 2 else cell.numbering
            self.ranking = NUMBERINGS[numbering](self.scene.draw(0))

    def _draw(self, points: Floats) -> Draw:
        """The realizations that the points stand for."""
        uniform, links = ndtr(points[:, : self._lottery]), len(self.pairs)
        fade = np.full((len(points), gains.pair_count(self.nodes)), float(self.law.failure < 1))
        power = self.law.quantile(uniform[:, :links])
        if self._strong_tail and (strong := points[:, :links] > STRONG).any():
            power[strong] = self.law.exceeded_with(ndtr(-points[:, :links][strong]))
        fade[:, self.pairs] = power
        if self.scene.fixed_layout:
            positions, mean = self.scene.fixed_layout
        else:
            relays = uniform[:, links:].reshape(len(points), self.nodes - 2, 2)
            positions, mean = self.scene.layout(in_square(relays))
        tickets = points[:, self._lottery : self._errors]
        lottery = tickets if tickets.size else np.zeros((1, self.nodes - 2))
        known = None if self.is_informed else np.ones((len(mean), fade.shape[1]))
        if self._is_outdated:
            fade, known = self._with_errors(fade, points[:, self._errors :])
        return Draw(fade, mean, positions, lambda: lottery, known)

    def _with_errors(self, fade: Floats, values: Floats) -> tuple[Floats, Floats]:
        """The true fades and the outdated ones, from the Rayleigh fades and the last columns."""
        normal = np.zeros((3, *fade.shape))
        for own, columns in zip(
            normal, np.split(values, 2 + bool(self._shadowing_db), 1), strict=False
        ):
            own[:, self.pairs] = columns
        slow = (fade > 0) * gains.shadows(normal[2], self._shadowing_db)
        return fade * slow, self._model.knowledge.outdated(fade, normal[:2]) * slow

    def ranking_of(self, point: Floats) -> Ints | None:
        """The nodes in the order of the point's numbering; None for the optimal one."""
        ranking = self._numbering(self._draw(point[None]))
        return None if ranking is None else ranking[0]

    def solve(self, points: Floats) -> tuple[Floats, Floats, Floats]:
        """For each point its rate, its active relays, and whether that is proven optimal."""
        step, parts = max(1, _LINKS_AT_ONCE // self.nodes**2), []
        for start in range(0, len(points), step):
            draw = self._draw(points[start : start + step])
            ranking = self._numbering(draw) if self.ranking is None else self.ranking
            choice = self._model.solve(self._cell, draw, slice(None), ranking, self.snr, self.stop)
            is_proven = choice.rate_bound <= choice.rate
            parts.append(np.concatenate([choice.rate, choice.n_active, is_proven]))
        rate, n_active, proven = np.concatenate(parts, axis=1)
        return rate, n_active, proven
