"""What splitting stores: for each replica, its outage rate at fixed probabilities."""

import math

import numpy as np

from relaysweep.store.layout import RATE_UNITS, Variable
from relaysweep.store.parts import Axis, Rows
from relaysweep.support.arrays import Floats

PER_DECADE, DECADES = 100, 16  # the probabilities run from 1 down to 1e-16
POINTS = PER_DECADE * DECADES + 1
MARGIN = 70  # points beyond the smallest probability that a curve serves
HIGHEST = 0.9  # the greatest probability that it serves
FEWEST_REPLICAS = 8


def curve_probabilities(points: int = POINTS) -> Floats:
    """By way of text, so that they are the same on every machine."""
    steps = [float(f"{10 ** (-k / PER_DECADE):.9f}") for k in range(PER_DECADE)]
    return np.array([float(f"{steps[k % PER_DECADE]}e-{k // PER_DECADE}") for k in range(points)])


def depth_for(outage: float) -> int:
    """The points that serve a probability. Replicas scatter, so each must reach past it."""
    return max(0, math.ceil(-math.log10(outage) * PER_DECADE - 1e-6)) + MARGIN + 1


CURVES = Rows(
    name="splitting",
    group="splitting",
    unit="replica",
    labels_units=False,
    axis=Axis(
        "probability", curve_probabilities, {"long_name": "outage probability", "units": "1"}
    ),
    length=POINTS,
    least_depth=PER_DECADE // 2,  # what a replica's first level gives
    newest_sampler=3,
    variables=(
        Variable("rate", "float32", RATE_UNITS, "outage rate of one replica"),
        Variable("n_active", "float32", "1", "mean active relays at this level"),
        Variable("mixing", "float32", "1", "how well the chains mixed, 0 to 1"),
        Variable("proven", "float32", "1", "share of solves proven optimal"),
        Variable("solves", "float32", "1", "solves spent down to this level"),
    ),
)
NAMES = tuple(variable.name for variable in CURVES.variables)
