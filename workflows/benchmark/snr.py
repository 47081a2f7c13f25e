"""`required_snr`: how often its interval holds the truth, and how wide it is.

A target is the outage rate that the same draws give at a random SNR off the grid, so the truth is
that SNR. The draws are shared, so all of the error that is measured is the interpolation's.
"""

import itertools
import tempfile
from collections import defaultdict

import numpy as np
import xarray as xr
from measure import one_worker, report

import relaysweep as rs
from relaysweep.analysis.needed_snr import needed_snr
from relaysweep.analysis.outage import rates
from relaysweep.estimators.realizations import Realizations
from relaysweep.model.model import Model
from relaysweep.network.channel import Channel
from relaysweep.store.layout import Cell

GRID = np.arange(-10.0, 31.0)
STEPS = (2, 5, 10, 20)
OUTAGES = (1e-3, 0.1)
ALLOCATIONS = ("optimal", "equal")
NETWORKS = (("line", 1), ("line", 2), ("line", 6), ("random", 5), ("grid", 9))
CHANNELS = {
    "no fading": Channel("none"),
    "Rayleigh": Channel(),
    "Rician, K=30": Channel("rician", 30.0),
    "Nakagami, m=8": Channel("nakagami", 8.0, path_loss_exponent=3.5),
    "shadowing of 1 dB alone": Channel("none", shadowing_db=1.0),
    "Rayleigh, shadowing of 8 dB": Channel(shadowing_db=8.0, path_loss_exponent=3.0),
    "no fading, 2% of links fail": Channel("none", link_failure=0.02),
    "Rician, K=10, 1% of links fail": Channel("rician", 10.0, link_failure=0.01),
}

FINE = np.arange(-100, 401) / 20
PLANNERS = ("optimal", "equal", "multihop", "amplify")
PLANNED = (
    {"n_relays": 1},
    {"n_relays": 3},
    {"n_relays": 6, "channel": {"fading": "rician", "k": 10}},
    {"n_relays": 4, "geometry": "grid", "numbering": "optimal", "channel": {"shadowing_db": 4}},
)


def sweep(channel, geometry, n_relays, allocation, snrs, count=20_000):
    cells = [Cell(geometry, n_relays, "average_descending", allocation, snr) for snr in snrs]
    model = Model(2010, channel, {}, "auto", None)
    rate = Realizations(model, cells, np.zeros(1, np.int64)).compute(0, count)["rate"]
    labels = {"snr_db": snrs, "n_relays": n_relays, "allocation": allocation}
    cube = xr.Dataset({"rate": (("snr_db", "realization"), rate)}, labels)
    cube["cell_rises"] = 1.0
    cube["rate"].encoding["source"] = "benchmark"  # as a store's, which are known to be unedited
    return cube


def trials(cube, grid, truths, outage):
    """For each truth: whether it is covered, the interval's width, and whether it is noted."""
    targets = rates(cube.sel(snr_db=truths), outage, 0.95)["rate"].values
    coarse, rows = cube.sel(snr_db=grid), []
    for truth, target in zip(truths, targets, strict=True):
        if target > 0:  # else failed links make it 0 at every SNR
            result = needed_snr(coarse, float(target), outage, 0.95)
            lower, upper, note = (result[name].item() for name in ("lower", "upper", "note"))
            rows.append((lower <= truth <= upper, upper - lower, "coarse grid" in str(note)))
    return rows


def show(what, rows, target="at least 95%"):
    covered, width, blamed = np.array(rows).T
    measured = (
        f"{covered.mean():.1%} of {len(rows):,}; median width {np.median(width):.2f} dB; "
        f"{blamed.mean():.0%} noted"
    )
    report(what, measured, target)


def coverage():
    rng, groups = np.random.default_rng(0), defaultdict(list)
    for name, network, allocation in itertools.product(CHANNELS, NETWORKS, ALLOCATIONS):
        questions = list(itertools.product(STEPS, OUTAGES))
        truths = rng.uniform(GRID[0], GRID[-1], (len(questions), 3))
        snrs = np.union1d([snr for step in STEPS for snr in GRID[::step]], truths)
        cube = sweep(CHANNELS[name], *network, allocation, snrs)
        for (step, outage), own in zip(questions, truths, strict=True):
            rows = trials(cube, GRID[::step], own, outage)
            for group in ((0, "all"), (1, f"{allocation} allocation"), (2, step), (3, name)):
                groups[group] += rows
    for (_, label), rows in sorted(groups.items(), key=lambda item: item[0][0]):
        show(f"coverage: {f'steps of {label} dB' if label in STEPS else label}", rows)


def cases():
    """Kinks, a grid far too coarse, and the smooth curves of the default sweep."""
    default, wide = np.arange(0.0, 31.0, 5), np.arange(-20.0, 41.0, 20)
    for what, channel, n_relays, allocation, grid, outage in (
        ("line of 6, no fading, equal", Channel("none"), 6, "equal", default, 1e-3),
        ("line of 6, Rician K=30, equal", Channel("rician", 30.0), 6, "equal", default, 1e-3),
        ("one relay, Rayleigh, equal, 20 dB steps, outage 0.1", Channel(), 1, "equal", wide, 0.1),
        ("one relay, Rayleigh, 20 dB steps, outage 0.1", Channel(), 1, "optimal", wide, 0.1),
        ("line of 2, the default sweep", Channel(), 2, "optimal", default, 1e-3),
        ("line of 6, the default sweep", Channel(), 6, "optimal", default, 1e-3),
    ):
        truths = np.setdiff1d(np.arange(grid[0], grid[-1]), grid)
        cube = sweep(channel, "line", n_relays, allocation, np.union1d(grid, truths), 60_000)
        show(what, trials(cube, grid, truths, outage))


def first_crossings(client, folder, settings, outage):
    """For targets all along a finely swept curve, and near its falls, what the coarse one says."""
    settings = settings | {"csi": "mean", "realizations": 20_000, "out": folder, "client": client}
    cube = rs.run(**settings, snr_db=FINE.tolist())
    curve = rates(cube, outage, 0.95)["rate"].values.ravel()
    highest = np.maximum.accumulate(curve)
    dips = curve < highest
    targets = [*curve[5::40], *np.unique((curve + highest)[dips] / 2)[::3][:20]]
    coarse = cube.sel(snr_db=FINE[::100])
    for target in (float(own) for own in targets if curve[0] < own):
        first = np.argmax(curve >= target)
        result = needed_snr(coarse, target, outage, 0.95)
        lower, upper, note = (result[name].item() for name in ("lower", "upper", "note"))
        kinds = {caveat.kind for caveat in note.caveats}
        missed = not (lower <= FINE[first] and FINE[first - 1] <= upper)
        falls = (curve[first:] < target).any()
        said, unchecked = "not monotone" in kinds, "rise not proven" in kinds
        yield (
            missed,
            missed and not kinds,
            falls,
            falls and not (said or unchecked),
            said,
            unchecked,
        )


def plans():
    """Under `csi=mean`, against the same draws in steps of 0.05 dB."""
    rows = []
    with one_worker() as client, tempfile.TemporaryDirectory() as folder:
        for number, (network, allocation) in enumerate(itertools.product(PLANNED, PLANNERS)):
            settings, out = network | {"allocation": allocation}, f"{folder}/{number}.zarr"
            for outage in (0.01, 0.1):
                rows += first_crossings(client, out, settings, outage)
    missed, silent, falls, untold, said, unchecked = np.sum(rows, axis=0)
    what = f"csi=mean, {len(rows):,} targets, of which {unchecked} are not checked"
    report(f"{what}: first crossing missed", f"{missed}; {silent} with no note", "0 with no note")
    report(
        "falls below the target again",
        f"{falls}; {untold} with no note; {said} noted",
        "0 with no note",
    )


def main():
    plans()
    coverage()
    cases()
