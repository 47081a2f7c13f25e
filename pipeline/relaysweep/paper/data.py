"""Run the paper's experiments, and hold what its figures and claims need of them."""

import shlex
from collections.abc import Mapping, Sequence
from contextlib import closing
from functools import cached_property
from pathlib import Path
from typing import Any

import xarray as xr

from relaysweep.analysis.outage import rates
from relaysweep.analysis.results import open_stores
from relaysweep.clusters.pool import Pool
from relaysweep.paper.measure import CONFIDENCE, Measure
from relaysweep.paper.resample import Bootstrap
from relaysweep.settings.compose import Composer
from relaysweep.settings.validate import validate
from relaysweep.store.layout import AXES
from relaysweep.store.manifest import Manifest
from relaysweep.support.errors import InputError
from relaysweep.sweep.run import run_sweep
from relaysweep.sweep.settings import Settings

EXPERIMENTS = ("line", "geometry", "numbering", "placement")
HEURISTICS = ["average_descending", "average_linear", "source_relay", "relay_relay"]
_FREE = ("realizations", "seed", "outage", "chunk_size", "channel", "cluster")
_IN_MEMORY_UP_TO = 200_000  # realizations


class Data:
    """A cube for each experiment, without its dimensions of one label."""

    def __init__(self, cubes: Mapping[str, xr.Dataset], outage: float) -> None:
        self.cubes, self.outage = cubes, outage
        self.count = cubes["line"].sizes["realization"]
        self._rates: dict[str, Measure] = {}

    @cached_property
    def reduced(self) -> dict[str, xr.Dataset]:
        return {name: rates(cube, self.outage, CONFIDENCE) for name, cube in self.cubes.items()}

    @cached_property
    def _bootstrap(self) -> Bootstrap:
        return Bootstrap(self.count)

    def rate(self, experiment: str) -> Measure:
        """The outage rate of each cell."""
        if experiment not in self._rates:
            self._rates[experiment] = self._bootstrap.outage_rate(
                self.cubes[experiment], self.outage, seed=1 + EXPERIMENTS.index(experiment)
            )
        return self._rates[experiment]

    def active(self, experiment: str, **labels: Any) -> Measure:
        """The mean number of active relays of the cells with these labels."""
        seed = 1 + len(EXPERIMENTS) + EXPERIMENTS.index(experiment)
        return self._bootstrap.mean_active(self.cubes[experiment].sel(labels), seed=seed)

    @property
    def shortfall(self) -> Measure:
        """The optimal numbering's gain over each other one, on the 3x3 grid."""
        rate = self.rate("numbering")
        gain = rate.sel(numbering="optimal") - rate.sel(numbering=[*HEURISTICS, "random"])
        # No numbering beats the optimal one in any realization; only the smoothing can say so.
        return Measure(gain.values.clip(min=0))


def settings_for(words: Sequence[str], out: Path) -> dict[str, Settings]:
    composer = Composer(folders=())  # a user's own line.yaml is not the paper's
    job = composer.jobs(words, multirun=False)[0]
    if fixed := [key for key in job if key.partition(".")[0] not in _FREE]:
        raise InputError(
            f"the paper's experiments fix {fixed[0]}. You may set: {', '.join(_FREE)}; and --out."
        )
    experiments = {
        name: validate(composer.tree(job | {"experiment": name, "out": out / "stores" / name}))
        for name in EXPERIMENTS
    }
    if len(experiments["line"].estimator.outage) > 1:
        raise InputError("the paper has one outage probability. Give one.")
    return experiments


def command_for(words: Sequence[str]) -> str:
    """The command that gives the same numbers anywhere: without what only says how to run."""
    kept = [word for word in words if not word.lstrip("+~").startswith(("cluster", "chunk_size"))]
    return shlex.join(["relaysweep", "paper", *kept])


def compute(experiments: Mapping[str, Settings]) -> dict[str, Manifest]:
    with closing(Pool()) as pool:
        return {name: run_sweep(settings, pool) for name, settings in experiments.items()}


def load(experiments: Mapping[str, Settings], stores: Mapping[str, Manifest]) -> Data:
    cubes = {}
    for name, settings in experiments.items():
        asked = settings.labels()
        cube = open_stores([stores[name]]).sel(asked)
        cube = cube.isel(realization=slice(settings.estimator.count))
        cube = cube.squeeze([axis for axis in AXES if len(asked[axis]) == 1])
        cubes[name] = cube.load() if settings.estimator.count <= _IN_MEMORY_UP_TO else cube
    return Data(cubes, experiments["line"].estimator.outage[0])
