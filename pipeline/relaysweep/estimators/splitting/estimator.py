"""Multilevel splitting: independent replicas, each of which follows the outage curve down."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

import numpy as np

from relaysweep.estimators.answers import Reduction
from relaysweep.estimators.interface import Estimator, Request, Stored
from relaysweep.estimators.sampler import Sampler
from relaysweep.estimators.splitting.doubts import needs_scouts
from relaysweep.estimators.splitting.layout import (
    CURVES,
    FEWEST_REPLICAS,
    HIGHEST,
    NAMES,
    POINTS,
    curve_probabilities,
    depth_for,
)
from relaysweep.estimators.splitting.pooling import Pooling
from relaysweep.store.layout import Cell
from relaysweep.store.records import Entry
from relaysweep.support.arrays import Ints
from relaysweep.support.errors import InputError
from relaysweep.support.values import whole

if TYPE_CHECKING:
    import xarray as xr

    from relaysweep.cube.samples import CellData
    from relaysweep.cube.tags import Places
    from relaysweep.model.model import Model


@dataclass(frozen=True, kw_only=True)
class Splitting(Estimator):
    chains: int
    steps: int

    name = "splitting"
    part = CURVES
    units = "replicas"
    cap_setting = "splitting.max_replicas"
    result_changing = ("chains", "steps")

    @classmethod
    def from_request(cls, request: Request) -> Self:
        _check(request)
        options = request.options
        return cls(
            chains=whole("splitting.chains", options["chains"], 50, 1e5),
            steps=whole("splitting.steps", options["steps"], 10, 1e4),
            count=whole("splitting.replicas", options["replicas"], FEWEST_REPLICAS, 10_000),
            cap=whole(cls.cap_setting, options["max_replicas"], FEWEST_REPLICAS, 10_000),
            outage=request.outage,
        )

    @property
    def depth(self) -> int:
        return depth_for(min(self.outage))

    def sampler(self, model: "Model", cells: Sequence[Cell], entry: Entry, stop: Ints) -> Sampler:
        from relaysweep.estimators.latent import Latent
        from relaysweep.estimators.splitting.sampler.replica import Replicas

        (cell,) = cells
        version = CURVES.sampler_of(entry)
        if not needs_scouts(model.settings(), cell):
            version = min(version, 2)
        latent = Latent(model, cell, stop, strong_tail=version >= 3)
        return Replicas(latent, self.chains, self.steps, version)

    def solves_each(self, depth: int) -> int:
        from relaysweep.estimators.splitting.sampler.replica import solves_expected

        return solves_expected(self.chains, self.steps, depth)

    def overhead_seconds(self, cell: Cell) -> float:
        return 3e-6 + 6e-8 * (cell.n_relays + 2) ** 2  # the chains spend time on each link

    def unit_seconds(self, model: "Model", cell: Cell, solve: float) -> float:
        if model.knowledge.is_outdated and not model.knows_enough(cell):
            solve += 2 * self.overhead_seconds(cell)  # a link has three values in place of one
        return super().unit_seconds(model, cell, solve)

    def describe_work(self, solves: int) -> str:
        return f"about {super().describe_work(solves)}"

    @classmethod
    def reduce_cube(cls, cell: "CellData") -> Reduction:
        from relaysweep.estimators.splitting.selection import reduction_of

        return reduction_of(cell)

    def reduce_stored(self, stored: Stored, count: int) -> Reduction:
        curves = {
            name: stored.column(name).read_range(0, count * POINTS).reshape(count, POINTS)
            for name in NAMES
        }
        # Precision is about sampling, so an unproven rate's open upper end does not count.
        curves["proven"] = np.where(np.isnan(curves["proven"]), np.nan, 1.0)
        return Pooling(curves, requested=count)

    @classmethod
    def annotate(cls, cube: "xr.Dataset", places: "Places") -> None:
        from relaysweep.estimators.splitting.tags import add_tags

        add_tags(cube, places)

    @classmethod
    def check_cube(cls, cube: "xr.Dataset") -> None:
        kept = np.atleast_1d(cube["probability"].values if "probability" in cube.dims else [])
        from_the_top = np.array_equal(kept, curve_probabilities()[: max(2, len(kept))])
        if "replica" not in cube.dims or not from_the_top:
            raise InputError(
                "the splitting curves were cut along `probability` or down to one replica. "
                "Leave them whole, and give the probability as the outage."
            )

    @classmethod
    def removed_from(cls, cube: "xr.Dataset") -> "xr.Dataset":
        from relaysweep.estimators.splitting.tags import without_curves

        return without_curves(cube)


def _check(request: Request) -> None:
    request.check_rare(Splitting.name)
    if request.keep_schedule:
        raise InputError(
            "estimator=splitting stores curves, not realizations. Leave out keep_schedule."
        )
    if (greatest := max(request.outage)) > HIGHEST:
        raise InputError(
            f"outage={greatest:g} is no rare event. Use estimator=monte_carlo above {HIGHEST}."
        )
