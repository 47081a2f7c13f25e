"""A cell's rate as a function of independent values. The estimators for rare events steer those.

Stored values depend on every detail here.
"""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy.special import ndtr, ndtri

from relaysweep.estimators.link_law import LinkLaws
from relaysweep.estimators.screening import shortcuts_of
from relaysweep.model.model import Model
from relaysweep.network import gains
from relaysweep.network.geometry import in_square
from relaysweep.network.links import classes_of, pairs_of
from relaysweep.network.numbering import NUMBERINGS, Draw
from relaysweep.optimizer.elementary import from_db
from relaysweep.store.layout import Cell
from relaysweep.support.arrays import Array, Floats, Ints
from relaysweep.support.errors import InputError

_LINKS_AT_ONCE = 2**19
_TRIED = 8
_SEARCH_S = 1e-6  # for each link


class Latent:
    """A point has a value for each link, each random coordinate and each ticket of a lottery.

    Under outdated knowledge each link has two more for the error, and one for any shadowing. Last
    come those that a scheme takes from `uniform`.
    Without `strong_tail`, as in samplers 1 and 2, no link is stronger than all but 1e-11 of them.
    """

    def __init__(self, model: Model, cell: Cell, stop: Ints, strong_tail: bool = True) -> None:
        self._strong_tail = strong_tail
        self.scene, self.stop = model.scene(cell), stop
        self.model, self.cell, self.snr = model, cell, from_db(np.array([cell.snr_db]))
        self.is_informed = model.knows_enough(cell)
        self._is_outdated = model.knowledge.is_outdated and not self.is_informed
        self.nodes, self._numbering = cell.n_relays + 2, NUMBERINGS[cell.numbering]
        # Shadowing is known and fading is not, so the two are then drawn apart.
        self._shadowing_db = self._is_outdated * model.channel.by_pair("shadowing_db", self.nodes)
        self.laws = LinkLaws(model.channel, with_shadowing=not self._is_outdated)
        layout = self.scene.fixed_layout
        self.mean_gain = layout[1][0] if layout else np.ones((self.nodes, self.nodes))
        (earlier, later), classes = pairs_of(self.nodes).T, classes_of(self.nodes)
        self.classes = np.zeros((self.nodes, self.nodes), np.int64)
        self.classes[earlier, later] = self.classes[later, earlier] = classes
        # The regions take every link to have a value, so all get one if any is random.
        self.is_random = any(law.is_random for law in self.laws.by_class)
        self._steady = np.array([float(law.failure < 1) for law in self.laws.by_class])[classes]
        linked = (self.mean_gain + self.mean_gain.T)[earlier, later] > 0
        self.pairs = np.flatnonzero(linked & self.is_random)
        self.ends, self._pair_classes = (
            (earlier[self.pairs], later[self.pairs]),
            classes[self.pairs],
        )
        self.column = np.zeros((self.nodes, self.nodes), np.int64)  # each link's, in a point
        self.column[self.ends] = self.column.T[self.ends] = np.arange(len(self.pairs))
        moving = 0 if layout else cell.n_relays
        self.coordinates = len(self.pairs) + np.arange(2 * moving).reshape(moving, 2)  # columns
        self._lottery = len(self.pairs) + self.coordinates.size
        tickets = cell.n_relays if cell.numbering == "random" and cell.n_relays > 1 else 0
        self._errors = self._lottery + tickets
        self.tickets = slice(self._lottery, self._errors)
        self._for_each_link = 2 * self._is_outdated + bool(self._shadowing_db.any())
        self._uniform = self._errors + self._for_each_link * len(self.pairs)
        self.size = self._uniform + self._uniform_numbers()
        self.by_progress = cell.numbering.startswith("average")
        self.ranking = None  # if it is the same for all realizations
        if layout and (self.by_progress or cell.n_relays < 2):
            numbering = "average_descending" if cell.n_relays < 2 else cell.numbering
            self.ranking = NUMBERINGS[numbering](self.scene.draw(0))

    def _uniform_numbers(self) -> int:
        """How many the scheme takes, in a trial."""
        if "uniform" not in self.model.asks(self.cell.allocation):
            return 0
        draw, asked = self.scene.draw(0), [0]

        def uniform(k: int) -> Floats:
            asked.append(k)
            assert draw.uniform
            return draw.uniform(k)

        trial, ranking = replace(draw, uniform=uniform), self._numbering(draw)
        self.model.solve(self.cell, trial, slice(_TRIED), ranking, self.snr, self.stop)
        return max(asked)

    def _uniform_of(self, points: Floats, k: int) -> Floats:
        if self._uniform + k > self.size:
            raise InputError(
                "the scheme's calls do not all take as many `uniform` numbers, so they cannot be "
                "steered. Always ask for as many, or use estimator=monte_carlo."
            )
        return np.asarray(np.minimum(ndtr(points[:, self._uniform :][:, :k]), 1 - 2.0**-53))

    def _of_normal(self, points: Floats) -> Draw:
        return self._draw(points, ndtr(points[:, : self._lottery]))

    def _of_tails(self, tails: Floats) -> Draw:
        """Normal values are dear, so a link gets one only where it is very strong."""
        uniform, points = tails + (tails < 0), np.zeros(tails.shape)
        needed = uniform > 1 - 1e-8
        needed[:, len(self.pairs) :] = True
        if needed.any():
            points[needed] = np.copysign(ndtri(abs(tails[needed])), -tails[needed])
        return self._draw(points, uniform[:, : self._lottery])

    def _draw(self, points: Floats, uniform: Floats) -> Draw:
        """The realizations that the points stand for; `uniform` is their distribution function."""
        links = len(self.pairs)
        fade = self.laws.power(
            points[:, :links], uniform[:, :links], self._pair_classes, self._strong_tail
        )
        if links < len(self._steady):
            fade, random = np.tile(self._steady, (len(points), 1)), fade
            fade[:, self.pairs] = random
        if self.scene.fixed_layout:
            positions, mean = self.scene.fixed_layout
        else:
            relays = uniform[:, links:].reshape(len(points), self.nodes - 2, 2)
            positions, mean = self.scene.layout(in_square(relays))
        tickets = points[:, self.tickets]
        lottery = tickets if tickets.size else np.zeros((1, self.nodes - 2))
        known = None if self.is_informed else np.ones((len(mean), fade.shape[1]))
        if self._is_outdated:
            fade, known = self._with_errors(fade, points[:, self._errors : self._uniform])
        return Draw(
            fade, mean, positions, lambda: lottery, known, partial(self._uniform_of, points)
        )

    def _with_errors(self, fade: Floats, values: Floats) -> tuple[Floats, Floats]:
        """The true fades and the outdated ones, from the Rayleigh fades and the last columns."""
        normal = np.zeros((3, *fade.shape))
        for own, columns in zip(normal, np.split(values, self._for_each_link, 1), strict=False):
            own[:, self.pairs] = columns
        slow = (fade > 0) * gains.shadows(normal[2], self._shadowing_db)
        return fade * slow, self.model.knowledge.outdated(fade, normal[:2]) * slow

    def ranking_of(self, point: Floats) -> Ints | None:
        """The nodes in the order of the point's numbering; None for the optimal one."""
        ranking = self._numbering(self._of_normal(point[None]))
        return None if ranking is None else ranking[0]

    def in_outage(self, tails: Floats, target_rate: float) -> tuple[Array, int]:
        """For each point whether its rate is below the target; and how many rates are unproven.

        Its values are tail probabilities: t > 0 lies so far up from the bottom of its law, and
        t < 0 so far down from the top. So both ends keep their digits.
        """
        draw, below = self._of_tails(tails), np.zeros(len(tails), bool)
        ranking = self._numbering(draw) if self.ranking is None else self.ranking
        rows: slice | Ints = slice(None)
        if shortcuts := shortcuts_of(self.model, self.cell):
            enough = np.full(len(tails), target_rate * (1 + 1e-6))
            links, seconds = self.snr[0] * draw.gain, _SEARCH_S * self.nodes**2
            rows = np.flatnonzero(
                shortcuts.lower_bounds(links, ranking, enough, seconds, self.stop) <= enough
            )
        choice = self.model.solve(self.cell, draw, rows, ranking, self.snr, self.stop)
        # In single precision, as stored rates are compared with it.
        below[rows] = choice.rate[0].astype(np.float32) < np.float32(target_rate)
        return below, int((below[rows] & (choice.rate_bound[0] > choice.rate[0])).sum())

    def solve(self, points: Floats) -> tuple[Floats, Floats, Floats]:
        """For each point of normal values: its rate, its active relays, and if that is proven."""
        step, parts = max(1, _LINKS_AT_ONCE // self.nodes**2), []
        for start in range(0, len(points), step):
            draw = self._of_normal(points[start : start + step])
            ranking = self._numbering(draw) if self.ranking is None else self.ranking
            choice = self.model.solve(self.cell, draw, slice(None), ranking, self.snr, self.stop)
            is_proven = choice.rate_bound <= choice.rate
            parts.append(np.concatenate([choice.rate, choice.n_active, is_proven]))
        rate, n_active, proven = np.concatenate(parts, axis=1)
        return rate, n_active, proven
