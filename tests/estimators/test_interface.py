"""An estimator that is written as docs/architecture.md says gets the whole sweep."""

from dataclasses import dataclass

import numpy as np
import pytest
import xarray as xr

import relaysweep as rs
from relaysweep.analysis import results, tabulate
from relaysweep.analysis.outage import rates
from relaysweep.estimators import table
from relaysweep.estimators.answers import Answer, NoResults, Reduction, Strength
from relaysweep.estimators.interface import Estimator
from relaysweep.estimators.realizations import Realizations
from relaysweep.estimators.sampler import Sampler
from relaysweep.store.layout import Variable
from relaysweep.store.parts import Series


class Medians(Sampler):
    def __init__(self, realizations, size):
        self.realizations, self.size = realizations, size

    def fill(self, out, start):
        rate = self.realizations.compute(start * self.size, (start + 1) * self.size)["rate"]
        out["median"][:, 0] = np.median(rate, axis=1)
        self.solves += rate.size
        return 1


@dataclass
class Mean(Reduction):
    medians: np.ndarray
    size: int

    def rates(self, outages, confidence):
        count, mean = len(self.medians), float(self.medians.mean())
        half = 2 * float(self.medians.std()) / count**0.5
        counts = {"requested": count, "count": count, "realizations": count * self.size}
        interval = {"value": mean, "lower": mean - half, "upper": mean + half}
        return [Answer(**interval, **counts, strength=Strength.SOUND) for _ in outages]

    def probabilities(self, rates, confidence):
        return [Answer(strength=Strength.OUT_OF_RANGE) for _ in rates]


@dataclass(frozen=True, kw_only=True)
class Groups(Estimator):
    size: int = 21

    name = "medians"
    units = "medians"
    result_changing = ("size",)
    part = Series(
        name="medians",
        group="medians",
        unit="group",
        variables=(Variable("median", "float32", "bit", "median rate of a group"),),
    )

    def sampler(self, model, cells, entry, stop):
        return Medians(Realizations(model, cells, stop), self.size)

    @classmethod
    def reduce_cube(cls, cell):
        values = cell.values(cls.part)
        return Mean(values["median"], cell.setting("medians.size")) if values else NoResults()

    def reduce_stored(self, stored, count):
        return Mean(stored.column("median").read_range(0, count), self.size)


@pytest.fixture(autouse=True)
def _entered(monkeypatch):
    monkeypatch.setitem(table.ESTIMATORS, Groups.name, Groups)
    monkeypatch.setitem(table.OWNERS, Groups.part, Groups)
    monkeypatch.setitem(table.PARTS, Groups.name, Groups.part)
    for module in (results, tabulate):  # they read the table when they are imported
        monkeypatch.setattr(module, "INNER_DIMS", (*module.INNER_DIMS, "group"))


def test_it_is_stored_grown_verified_and_queried(run, cli):
    run(estimator="medians", realizations=4, outage=0.5)
    cube = run(estimator="medians", realizations=10, outage=0.5)
    plain = run(realizations=210, out="plain.zarr").rate.values.reshape(10, 21)
    result = rs.outage_rate(cube, 0.5).squeeze()
    assert result.rate == pytest.approx(np.median(plain, axis=1).mean())
    assert (result.realizations, result.estimator) == (210, "medians")
    assert cli("status", "s.zarr", "--verify").code == 0
    twice = xr.concat(
        [cube, cube], "group", data_vars="minimal", coords="minimal", compat="override"
    )
    assert rates(twice, 0.5, 0.95).rate.isnull().all()


def test_precision_works_through_it(run):
    cube = run(estimator="medians", realizations=4, outage=0.5, precision=0.02)
    result = rs.outage_rate(cube, 0.5).squeeze()
    assert result.realizations > 4 * 21
    assert (result.upper - result.lower) / 2 <= 0.02 * result.rate
