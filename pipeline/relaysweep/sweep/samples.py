"""Draw, number and solve a stretch of realizations for cells that share a geometry and N."""

import itertools
from collections.abc import Sequence

import numpy as np

from relaysweep.arrays import Array, Ints
from relaysweep.network.numbering import NUMBERINGS, Draw
from relaysweep.optimizer.elementary import capacities, from_db
from relaysweep.optimizer.schedule import fill_time_shares
from relaysweep.settings.schema import Model
from relaysweep.store.layout import VARIABLES, Cell

Values = dict[str, Array]  # by variable: (cells, realizations), and nodes for time shares


class Sampler:
    def __init__(
        self, model: Model, cells: Sequence[Cell], keep_schedule: bool, stop: Ints
    ) -> None:
        self.model, self.cells, self.stop = model, cells, stop
        self.scene = model.scene(cells[0])
        self.variables = ["rate", "n_active"]
        self.variables += ["rate_bound"] * (model.max_nodes is not None) + [
            "time_share"
        ] * keep_schedule
        snr, self._groups, row = from_db(np.array([cell.snr_db for cell in cells])), [], 0
        for kind, run in itertools.groupby(cell._replace(snr_db=0.0) for cell in cells):
            rows = slice(row, row := row + len(list(run)))
            self._groups.append((kind, rows, snr[rows]))
        self._block: tuple[int, Draw, dict[str, Ints | None]] | None = None

    def room(self, count: int) -> Values:
        shape, nodes = (len(self.cells), count), {"time_share": (self.scene.n_relays + 1,)}
        return {
            name: np.empty(shape + nodes.get(name, ()), VARIABLES[name].dtype)
            for name in self.variables
        }

    def fill(self, values: Values, at: int, start: int, most: int) -> int:
        """Put up to `most` realizations from `start` on into column `at`; return how many."""
        block, first = divmod(start, self.scene.block_size)
        if self._block is None or self._block[0] != block:
            self._block = None  # so that the new block reuses its memory
            draw = self.scene.draw(block)
            numberings = {cell.numbering for cell in self.cells}
            self._block = block, draw, {name: NUMBERINGS[name](draw) for name in numberings}
        _, draw, rankings = self._block
        gain = draw.gain[first : first + most]
        columns = slice(at, at + len(gain))
        for kind, rows, snr in self._groups:
            ranking = rankings[kind.numbering]
            if ranking is not None and len(ranking) > 1:
                ranking = ranking[first : first + most]
            solver = self.model.solver(kind)
            choice = solver.sweep(gain, ranking, snr, self.stop, "time_share" in values)
            values["rate"][rows, columns] = choice.rate
            values["n_active"][rows, columns] = choice.n_active
            if "rate_bound" in values:
                # Rounded up, so that it stays a bound and an unproven rate stays below it.
                bound = choice.rate_bound.astype(np.float32)
                above = np.nextafter(bound, np.float32(np.inf))
                values["rate_bound"][rows, columns] = np.where(
                    choice.rate_bound > choice.rate, above, bound
                )
            for row, level in enumerate(snr if "time_share" in values else ()):
                shares = np.zeros((len(gain), kind.n_relays + 1))
                fill_time_shares(
                    capacities(gain, level), choice.order[row], kind.allocation == "equal", shares
                )
                values["time_share"][rows.start + row, columns] = shares
        return len(gain)

    def compute(self, start: int, stop: int) -> Values:
        values, done = self.room(stop - start), 0
        while start + done < stop:
            done += self.fill(values, done, start + done, stop - start - done)
        return values
