"""The cost of importance sampling, beside that of splitting."""

import contextlib
import cProfile
import io
import json
import pstats
import tempfile
import warnings

import numpy as np
from measure import command, report, two_workers

import relaysweep as rs
from relaysweep.settings.compose import Composer
from relaysweep.settings.validate import validate

# The settings of each, whose probability is near 1e-9, and its target.
POINTS = {
    "line of 3, 1%": ({"n_relays": 3, "snr_db": 17.2, "precision": 0.01}, "300,000 solves"),
    "3x3 grid, 10%": ({"geometry": "grid", "n_relays": 9, "snr_db": 3.3}, "1e6 solves"),
    "line of 16, 10%": ({"n_relays": 16, "snr_db": -4.5}, "1e6 solves"),
    "4x4 grid, 10%": ({"geometry": "grid", "n_relays": 16, "snr_db": -0.9}, ""),
    "line of 32 at rate 4.1, 10%": ({"n_relays": 32, "snr_db": 10, "target_rate": 4.1}, ""),
}
PLACES = {
    "optimizer": {("searched.py", "sweep"), ("optimal.py", "lower_bounds")},
    "gains": {("latent.py", "_of_tails"), ("gains.py", "faded")},
    "drawing": {("laws.py", "sample")},
    "density": {("laws.py", "parts")},
    "fitting": {("causes.py", "__init__"), ("causes.py", "learn"), ("causes.py", "proposal")},
}


def curves(folder):
    def processor(name, *words):
        return command("run", *words, f"out={folder}/{name}.zarr").processor

    # This starts no workers, so their start-up still counts.
    small = "experiment=outage_curves", "n_relays=[1,6]", "snr_db=-30", "allocation=direct"
    start = min(processor(f"start{k}", *small) for k in range(3))
    ours = np.median([processor(f"curves{k}", "experiment=outage_curves") for k in range(3)])
    theirs = processor("diversity", "experiment=diversity")
    result = rs.outage_probability(rs.open_results(f"{folder}/curves0.zarr"))
    width = float(((result.upper - result.lower) / 2 / result.probability).max())
    report(
        "lines of 1 to 6, every 2.5 dB: processor time",
        f"{ours:.1f} s against {theirs:.0f} s for `experiment=diversity`: {theirs / ours:.0f}x, "
        f"and {(theirs - start) / (ours - start):.0f}x without {start:.1f} s of start-up; "
        f"{int(result.realizations.sum()):,} solves, at most ±{width:.1%}",
        "40x; aim for 100x",
    )


def points(folder, client):
    for number, (name, (settings, target)) in enumerate(POINTS.items()):
        measured = []
        for estimator in ("importance", "splitting"):
            usual = {"target_rate": 1, "precision": 0.1, "outage": 1e-10, "estimator": estimator}
            # Neither goes on for hours where it does not get to the precision.
            most = 8 if settings["n_relays"] > 16 else 48
            caps = {
                "importance.max_batches": 150,
                "splitting": {"replicas": 8, "max_replicas": most},
            }
            given = usual | settings | caps
            with contextlib.redirect_stderr(io.StringIO()):
                cube = rs.run(**given, out=f"{folder}/{estimator}{number}.zarr", client=client)
            result = rs.outage_probability(cube).squeeze()
            width = float((result.upper - result.lower) / 2 / result.probability)
            seconds, note = json.loads(cube.attrs["runs"])[0]["seconds"], result.note.item()
            measured.append(
                f"{estimator} {float(result.probability):.3g} ±{width:.1%}, "
                f"{int(result.realizations):,} solves, {seconds:.1f} s"
                + (f", {note.partition(':')[0]}" if note else "")
            )
        report(name, "; ".join(measured), target)


def profile():
    """Of a cell's first five batches."""
    for n_relays, snr_db in ((3, 17.2), (6, 5.7), (9, 0.4), (16, -4.5)):
        given = {"n_relays": n_relays, "snr_db": snr_db, "estimator": "importance"}
        settings = validate(Composer().tree(given | {"target_rate": 1}))
        stop, profiler = np.zeros(1, np.int64), cProfile.Profile()
        estimator = settings.estimator
        for warm in (False, True):
            estimator = type(estimator)(count=1, cap=5, outage=(1e-9,), target_rate=1.0)
            sampler = estimator.sampler(settings.model, settings.cells, None, stop)
            with profiler if warm else contextlib.nullcontext():
                sampler.fill_all({"probability": np.empty((1, 5))}, 0)
        stats = pstats.Stats(profiler)
        shares = {
            what: sum(
                times[3]
                for (file, _, name), times in stats.stats.items()
                if (file.rpartition("/")[2], name) in places
            )
            / stats.total_tt
            for what, places in PLACES.items()
        }
        measured = ", ".join(f"{what} {share:.0%}" for what, share in shares.items())
        report(f"where the time goes, line of {n_relays}", measured)


def main():
    warnings.simplefilter("ignore", UserWarning)  # the notes are shown
    profile()
    with tempfile.TemporaryDirectory() as folder:
        curves(folder)
        with two_workers() as client:
            points(folder, client)
