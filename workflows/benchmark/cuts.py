"""Splitting on networks with many cuts: coverage, and how often an answer is flagged."""

import warnings

import numpy as np
from families import FAMILIES, OUTAGE
from measure import report, swept, tally, two_workers

import relaysweep as rs

SEEDS, REPLICAS = 20, 8
PAPER_NUMBERINGS = ["average_descending", "average_linear", "source_relay", "relay_relay", "random"]
ORDINARY = {
    "lines of 2, 6 and 9": {"n_relays": [2, 6, 9], "numbering": PAPER_NUMBERINGS},
    "lines of 6, equal allocation": {"n_relays": 6, "allocation": "equal", "snr_db": [-10, 10, 30]},
    "3x3 grids": {
        "geometry": "grid",
        "n_relays": 9,
        "numbering": PAPER_NUMBERINGS,
    },
}


def sweep(client, settings, seed=2010, outage=OUTAGE):
    fixed = {"estimator": "splitting", "splitting": {"replicas": REPLICAS}, "outage": outage}
    return swept(**{"snr_db": 10} | settings | fixed, seed=seed, client=client)


def coverage(client):
    covered, flagged = [], []
    for name, settings, truth, below, outage in FAMILIES:
        cubes = (sweep(client, settings, seed, outage) for seed in range(SEEDS))
        results = [
            rs.outage_probability(cube, below) if below else rs.outage_rate(cube, outage)
            for cube in cubes
        ]
        value, upper = (
            np.array([result[key].item() for result in results])
            for key in ("probability" if below else "rate", "upper")
        )
        true = truth()
        covers, has_note, words = tally(results, true, digits=4)
        covered.append(covers)
        flagged.append(has_note)
        report(
            name,
            f"{words}; mean {value.mean() / true:.4f} of it, "
            f"upper end +{np.mean(upper / value - 1):.2%}",
            "at most 3 miss with no note",
        )
    covered, flagged = np.concatenate(covered), np.concatenate(flagged)
    report(
        "coverage, pooled",
        f"{covered.mean():.1%} with {flagged.mean():.1%} flagged; "
        f"{covered[~flagged].mean():.1%} of those not flagged",
        "at least 90%",
    )


def ordinary(client):
    for name, settings in ORDINARY.items():
        result = rs.outage_rate(sweep(client, settings), [1e-3, 1e-6, OUTAGE])
        solves = result.realizations.sel(outage=OUTAGE) / REPLICAS
        report(
            name,
            f"{int((result.note != '').sum())} of {result.note.size} answers flagged; at most "
            f"{int(solves.max()):,} solves a replica",
            "none flagged",
        )


def main():
    warnings.simplefilter("ignore", UserWarning)  # the notes are counted
    with two_workers() as client:
        coverage(client)
        ordinary(client)
