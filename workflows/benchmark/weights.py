"""Importance sampling: coverage of the probability and of the SNR needed, and notes."""

import warnings

import numpy as np
from closed_forms import CLOSED_FORMS
from cuts import PAPER_NUMBERINGS, SEEDS
from families import FAMILIES
from measure import report, swept, tally, two_workers
from scipy.optimize import brentq
from scipy.stats import ncx2

import relaysweep as rs

ORDINARY = {
    "lines of 1 to 9": {"n_relays": [1, 2, 3, 6, 9], "numbering": PAPER_NUMBERINGS},
    "lines of 6, equal allocation": {"n_relays": 6, "allocation": "equal"},
    "2x2 and 3x3 grids": {"geometry": "grid", "n_relays": [4, 9], "numbering": PAPER_NUMBERINGS},
}


def sweep(client, **settings):
    usual = {"estimator": "importance", "target_rate": 1, "snr_db": 10}
    return swept(**usual | settings, client=client)


def cases():
    """Each with its name, its settings and its true probability."""
    for name, settings, truth, below, outage in FAMILIES:
        rate, probability = (below, truth()) if below else (truth(), outage)
        yield name, settings | {"target_rate": rate, "outage": outage}, probability
    for name, (snr_db, settings, truth) in CLOSED_FORMS.items():
        yield name, settings | {"snr_db": snr_db}, truth(10 ** (snr_db / 10))


def coverage(client):
    covered, flagged = [], []
    for name, settings, true in cases():
        results = [rs.outage_probability(sweep(client, **settings, seed=k)) for k in range(SEEDS)]
        value, solves = (
            np.array([result[key].item() for result in results])
            for key in ("probability", "realizations")
        )
        covers, has_note, words = tally(results, true, digits=3)
        covered.append(covers)
        flagged.append(has_note)
        report(
            name,
            f"{words}; mean {value.mean() / true:.3f} of it; "
            f"median {np.median(solves):,.0f} solves",
            "at most 3 miss with no note",
        )
    pooled = f"{np.mean(covered):.1%} with {np.mean(flagged):.1%} flagged"
    report("coverage, pooled", pooled, "at least 93%")


def ordinary(client):
    for name, settings in ORDINARY.items():
        result = rs.outage_probability(sweep(client, **settings, snr_db="-5:5:15"))
        shown = result.probability.notnull()
        flagged = (shown & (result.note != "")) | result.note.str.contains("unreliable")
        report(name, f"{int(flagged.sum())} of {int(shown.sum())} values flagged", "none")


def needed_snr(client):
    """Curves that are straight, that bend, and that have a knee, on grids that start anywhere."""
    rician = {"n_relays": 0, "channel": {"fading": "rician", "k": 10}}
    curves = [(settings, truth) for _, settings, truth in CLOSED_FORMS.values()]
    curves = [*curves[:5], *curves[6:8], (rician, lambda snr: ncx2.cdf(22 / snr, 2, 20))]
    for step in (2.5, 5, 10):
        covered, widths = [], []
        for seed, (settings, truth) in enumerate(curves):
            snrs = np.arange(-5 + 0.3 * seed, 101, step)
            snrs = snrs[[truth(10 ** (snr / 10)) > 1e-13 for snr in snrs]].round(1).tolist()
            cube = sweep(client, **settings, snr_db=snrs, seed=seed, outage=1e-12)
            for outage in np.geomspace(0.3, 1e-7, 12):
                true = brentq(lambda db, f=truth, p=outage: f(10 ** (db / 10)) - p, -5, 90)
                result = rs.required_snr(cube, outage=outage)
                covered.append(bool(result.lower <= true <= result.upper))
                widths.append((result.upper - result.lower).item())
        measured = f"{np.mean(covered):.1%} of {len(covered)}, median {np.median(widths):.2f} dB"
        report(f"the SNR needed, steps of {step} dB", measured, "at least 93%")


def main():
    warnings.simplefilter("ignore", UserWarning)  # the notes are counted
    with two_workers() as client:
        for part in (needed_snr, ordinary, coverage):
            part(client)
