"""The claims of the paper's Simulations section, each as a range for something measured.

The paper's words are loose ("significantly", "constant"); the ranges are this project's reading.
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy.special import ndtri

from relaysweep.paper.data import HEURISTICS, Data
from relaysweep.paper.measure import Measure, mean_of, rate_gain, stacked

BIT, RELAYS, PERCENT = "bit", "relays", "%"


@dataclass(frozen=True)
class Claim:
    name: str
    words: str
    what: str
    unit: str
    measure: Measure
    low: float = -np.inf
    high: float = np.inf

    def _ends(self) -> tuple[xr.DataArray, xr.DataArray]:
        """Intervals that hold for all the claim's cases at once, at 95% (Bonferroni)."""
        reach = float(ndtri(1 - 0.025 / self.measure.value.size)) * self.measure.error
        return self.measure.value - reach, self.measure.value + reach

    @property
    def refuted(self) -> xr.DataArray:
        least, most = self._ends()
        return (most <= self.low) | (least >= self.high)

    @property
    def confirmed(self) -> xr.DataArray:
        least, most = self._ends()
        return (least > self.low) & (most < self.high)

    @property
    def verdict(self) -> str:
        if self.refuted.any():
            return "does not hold" if self.refuted.all() else "does not hold as worded"
        return (
            "holds"
            if self.confirmed.all()
            else "not contradicted"
            if self.confirmed.any()
            else "undecided"
        )


def _allocation_gain(data: Data, experiment: str) -> Measure:
    gain = rate_gain(data.cubes[experiment], "allocation", "optimal", "equal", data.outage)
    return gain.share_of(data.rate(experiment).value.sel(allocation="equal", drop=True))


def _fall(cube: xr.Dataset, start: float, stop: float) -> xr.DataArray:
    return cube["n_active"].sel(snr_db=start, drop=True) - cube["n_active"].sel(
        snr_db=stop, drop=True
    )


def _line(data: Data) -> Iterator[Claim]:
    rate, fall = data.rate("line"), _fall(data.cubes["line"], -10, 30)
    yield Claim(
        "allocation",
        "Allocating time raises the outage rate significantly.",
        "gain of optimal over equal allocation on the line",
        PERCENT,
        _allocation_gain(data, "line"),
        5,
    )
    yield Claim(
        "more_relays",
        "The outage rate grows with the number of relays.",
        "gain from the last relay",
        BIT,
        rate.along("n_relays", {0: 1, -1: -1}),
        0,
    )
    yield Claim(
        "diminishing",
        "Each further relay adds less than the one before.",
        "gain from the next relay, less that from the last",
        BIT,
        rate.along("n_relays", {1: 1, 0: -2, -1: 1}),
        high=0,
    )
    yield Claim(
        "fewer_active",
        "For every N, fewer relays are active as the SNR grows.",
        "fall in the active count from -10 to 30 dB",
        RELAYS,
        mean_of(fall),
        0.01,
    )
    faster = fall.sel(allocation="equal", drop=True) - 1.5 * fall.sel(
        allocation="optimal", drop=True
    )
    yield Claim(
        "faster_fall",
        "That count falls much faster under equal allocation.",
        "its fall under equal allocation, less 1.5 times that under optimal",
        RELAYS,
        mean_of(faster),
        0,
    )


def _geometry(data: Data) -> Iterator[Claim]:
    gain = rate_gain(data.cubes["geometry"], "geometry", "line", "grid", data.outage)
    grid = data.rate("geometry").value.sel(geometry="grid", drop=True)
    yield Claim(
        "line_over_grid",
        "A line of relays does significantly better than a grid.",
        "gain of the line over the grid",
        PERCENT,
        gain.share_of(grid),
        5,
    )
    loss = data.rate("numbering").sel(numbering="source_relay", allocation="optimal") - data.rate(
        "placement"
    ).sel(allocation="optimal")
    yield Claim(
        "placement",
        "Relays placed at random do worse than the grid.",
        "loss against the 3x3 grid, up to 15 dB",
        BIT,
        loss.sel(snr_db=slice(None, 15)),
        0,
    )
    yield Claim(
        "placement_high_snr",
        "That difference disappears at high SNR.",
        "the same loss at 30 dB",
        BIT,
        loss.sel(snr_db=[30]),
        -0.05,
        0.05,
    )
    yield Claim(
        "placement_allocation",
        "Allocating time gains significantly with random placement too.",
        "gain of optimal over equal allocation",
        PERCENT,
        _allocation_gain(data, "placement"),
        5,
    )


def _numbering(data: Data) -> Iterator[Claim]:
    cube, gap = data.cubes["numbering"].sel(allocation="optimal", drop=True), data.over_random
    pairs = {
        f"{a} - {b}": rate_gain(cube, "numbering", a, b, data.outage)
        for a, b in itertools.combinations(HEURISTICS, 2)
    }
    yield Claim(
        "heuristics",
        "The four heuristic numberings cannot be told apart.",
        "difference between any two on the 3x3 grid",
        BIT,
        stacked("pair", pairs),
        -0.05,
        0.05,
    )
    yield Claim(
        "random_numbering",
        "Random numbering costs at most about 0.25 bit.",
        "gain of source_relay over random numbering",
        BIT,
        gap.sel(allocation="optimal"),
        0,
        0.275,
    )
    yield Claim(
        "random_equal",
        "Under equal allocation it costs less than 0.1 bit.",
        "the same gain under equal allocation",
        BIT,
        gap.sel(allocation="equal"),
        high=0.1,
    )
    yield Claim(
        "robust",
        "The numbering matters less without time allocation.",
        "that gain under optimal allocation, less that under equal",
        BIT,
        gap.sel(allocation="optimal") - gap.sel(allocation="equal"),
        0,
    )


def _active(data: Data) -> Iterator[Claim]:
    cube = data.cubes["numbering"].sel(numbering=["source_relay", "random"])
    active = cube["n_active"].sel(allocation="optimal", drop=True)
    more = active.sel(numbering="source_relay", drop=True) - active.sel(
        numbering="random", drop=True
    )
    yield Claim(
        "more_active",
        "With time allocation, source_relay uses more relays than random numbering.",
        "the difference in active relays",
        RELAYS,
        mean_of(more),
        0,
    )
    yield Claim(
        "constant_difference",
        "That difference is constant over the SNR.",
        "its departure from its mean over the SNRs",
        RELAYS,
        mean_of(more - more.mean("snr_db")),
        -0.1,
        0.1,
    )
    equal = cube.sel(allocation="equal", drop=True)
    yield Claim(
        "quick_fall",
        "Under equal allocation the active count falls quickly.",
        "its fall from -10 to 10 dB",
        RELAYS,
        mean_of(_fall(equal, -10, 10)),
        1,
    )
    yield Claim(
        "flat_above_10",
        "Above 10 dB that count is constant.",
        "its fall from 15 to 30 dB",
        RELAYS,
        mean_of(_fall(equal, 15, 30)),
        -0.1,
        0.1,
    )
    count = data.reduced["numbering"]["mean_active"].sel(numbering="source_relay", drop=True)
    gap = data.over_random
    weight = (count - count.mean("snr_db")) / ((count - count.mean("snr_db")) ** 2).sum("snr_db")
    # The SNRs share their draws, so errors are added outright, which bounds any correlation.
    slope = Measure(
        (weight * gap.value).sum("snr_db", skipna=False),
        abs(weight * gap.error).sum("snr_db", skipna=False),
    )
    yield Claim(
        "gap_with_active",
        "The gain over random numbering grows with the number of active relays.",
        "its slope against the active count, across the SNRs",
        "bit a relay",
        slope,
        0,
    )


def claims(data: Data) -> list[Claim]:
    return [*_line(data), *_geometry(data), *_numbering(data), *_active(data)]
