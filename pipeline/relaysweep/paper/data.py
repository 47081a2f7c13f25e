"""Run the paper's experiments, and hold what its figures and claims need of them."""

from collections.abc import Mapping, Sequence
from contextlib import closing
from functools import cached_property
from pathlib import Path

import xarray as xr

from relaysweep.analysis.outage import rates
from relaysweep.errors import InputError
from relaysweep.paper.measure import Measure, from_interval, rate_gain, stacked
from relaysweep.settings.compose import Composer
from relaysweep.settings.schema import Settings
from relaysweep.settings.validate import validate
from relaysweep.store.cube import open_stores
from relaysweep.store.layout import AXES
from relaysweep.store.manifest import Manifest
from relaysweep.sweep.clusters.pool import Pool
from relaysweep.sweep.job import run_job

EXPERIMENTS = ("line", "geometry", "numbering", "placement")
HEURISTICS = ["average_descending", "average_linear", "source_relay", "relay_relay"]
_FREE = ("realizations", "seed", "outage", "chunk_size", "channel", "cluster")
_IN_MEMORY_UP_TO = 200_000  # realizations


class Data:
    """A cube for each experiment, without its dimensions of one label."""

    def __init__(self, cubes: Mapping[str, xr.Dataset], outage: float) -> None:
        self.cubes, self.outage = cubes, outage

    @cached_property
    def reduced(self) -> dict[str, xr.Dataset]:
        return {name: rates(cube, self.outage, 0.95) for name, cube in self.cubes.items()}

    def rate(self, experiment: str) -> Measure:
        return from_interval(self.reduced[experiment], "rate")

    @cached_property
    def shortfall(self) -> Measure:
        """The optimal numbering's gain over each other one, on the 3x3 grid."""
        cube, others = self.cubes["numbering"], [*HEURISTICS, "random"]
        return stacked(
            "numbering",
            {name: rate_gain(cube, "numbering", "optimal", name, self.outage) for name in others},
        )

    @cached_property
    def over_random(self) -> Measure:
        return rate_gain(
            self.cubes["numbering"], "numbering", "source_relay", "random", self.outage
        )


def settings_for(words: Sequence[str], out: Path) -> dict[str, Settings]:
    composer = Composer(folders=())  # a user's own line.yaml is not the paper's
    job = composer.jobs(words, multirun=False)[0]
    for key in (key for key in job if key.partition(".")[0] not in _FREE):
        raise InputError(
            f"the paper's experiments fix {key}. You may set: {', '.join(_FREE)}; and --out."
        )
    experiments = {
        name: validate(composer.tree(job | {"experiment": name, "out": out / "stores" / name}))
        for name in EXPERIMENTS
    }
    if len(experiments["line"].outage) > 1:
        raise InputError("the paper has one outage probability. Give one.")
    return experiments


def compute(experiments: Mapping[str, Settings]) -> dict[str, Manifest]:
    with closing(Pool()) as pool:
        return {name: run_job(settings, pool) for name, settings in experiments.items()}


def load(experiments: Mapping[str, Settings], stores: Mapping[str, Manifest]) -> Data:
    cubes = {}
    for name, settings in experiments.items():
        asked = settings.record()
        cube = open_stores([stores[name]]).sel({axis: asked[axis] for axis in AXES})
        cube = cube.isel(realization=slice(settings.count))
        cube = cube.squeeze([axis for axis in AXES if len(asked[axis]) == 1])
        cubes[name] = cube.load() if settings.count <= _IN_MEMORY_UP_TO else cube
    return Data(cubes, experiments["line"].outage[0])
