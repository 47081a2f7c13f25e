"""The textbook protocols in a sweep, against their formulas in bare NumPy on the same gains."""

from functools import partial

import numpy as np
from measure import report, side_by_side

from relaysweep.model.model import Model
from relaysweep.network.channel import Channel
from relaysweep.optimizer.interrupt import never_stopped
from relaysweep.schemes.table import PROTOCOLS
from relaysweep.store.layout import Cell

SNRS, NEEDED = 10 ** (np.arange(0, 31, 5) / 10), 3.0


def selection_df(a, b, d, mean):
    best = np.where(a >= NEEDED, b, -1).max(axis=1)
    return np.log2(1 + d + np.where(best < 0, d, best)) / 2


def partial_selection(a, b, d, mean):
    chosen = np.arange(len(a)), a.argmax(axis=1)
    a, b = a[chosen], b[chosen]
    return np.log2(1 + d + a * b / (a + b + 1)) / 2


# They give only the rate, and under perfect knowledge only.
FORMULAS = {
    "fixed_df": lambda a, b, d, _: np.log2(1 + np.minimum(a, d[:, None] + b).max(axis=1)) / 2,
    "selection_df": selection_df,
    "partial_selection": partial_selection,
    "fixed_gain": lambda a, b, d, mean: np.log2(1 + d + (a * b / (b + mean + 1)).max(axis=1)) / 2,
    "amplify_all": lambda a, b, d, _: (
        np.log2(1 + d + (a * b / (a + b + 1)).sum(axis=1)) / (a.shape[1] + 1)
    ),
}


def bare(formula, draw):
    rates = []
    for level in SNRS:
        snr, mean = level * draw.gain, level * draw.mean_gain[:, 0, 1:-1]
        rates.append(formula(snr[:, 0, 1:-1], snr[:, 1:-1, -1], snr[:, 0, -1], mean))
    return rates


def main():
    model = Model(1, Channel(), {}, "auto", None, protocols=tuple(PROTOCOLS), target_rate=1)
    for label, formula in FORMULAS.items():
        ratios = []
        for n_relays in (1, 2, 6, 20):
            cell = Cell("line", n_relays, "given", label, 0.0)
            draw = model.scene(cell).draw(0)
            ours = partial(model.solve, cell, draw, slice(None), None, SNRS, never_stopped())
            np.testing.assert_allclose(ours().rate, bare(formula, draw), 1e-12)
            seconds, theirs = side_by_side(ours, partial(bare, formula, draw))
            ratios.append(f"{seconds / theirs:.2f}")
        report(f"`{label}`, lines of 1, 2, 6 and 20", f"{', '.join(ratios)} of NumPy's time", "2")
