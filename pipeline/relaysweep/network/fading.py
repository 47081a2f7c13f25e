"""Fading laws. Each has power gains of mean 1: a way to draw them, and their distribution."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import chndtr, gammainc, gammaincc

from relaysweep.network.exponentials import exponentials
from relaysweep.network.links import pairs_of
from relaysweep.support.arrays import Floats
from relaysweep.usercode.plugin import Plugin

Shape = tuple[int, int]


class Law(NamedTuple):
    """The last argument of each function is the value of the law's parameter."""

    parameter: str | None
    draw: Callable[[np.random.Generator, Shape, float], Floats]
    cdf: Callable[[Floats, float], Floats] | None  # None if the power is always 1
    survival: Callable[[Floats, float], Floats] | None  # 1 - cdf, exact also where it is tiny


def _rayleigh(rng: np.random.Generator, shape: Shape, _: float) -> Floats:
    return exponentials(rng, shape)


def _rician(rng: np.random.Generator, shape: Shape, k: float) -> Floats:
    real, imaginary = rng.standard_normal((2, *shape))
    real += np.sqrt(2 * k)
    return (real * real + imaginary * imaginary) / (2 * k + 2)


def _rician_survival(power: Floats, k: float) -> Floats:
    from scipy.stats import ncx2

    return np.asarray(ncx2.sf((2 * k + 2) * power, 2, 2 * k))


def _nakagami(rng: np.random.Generator, shape: Shape, m: float) -> Floats:
    return rng.standard_gamma(m, shape) / m


def _no_fading(rng: np.random.Generator, shape: Shape, _: float) -> Floats:
    return np.ones(shape)


FADINGS = {
    "rayleigh": Law(None, _rayleigh, lambda x, _: -np.expm1(-x), lambda x, _: np.exp(-x)),
    "rician": Law("k", _rician, lambda x, k: chndtr((2 * k + 2) * x, 2, 2 * k), _rician_survival),
    "nakagami": Law(
        "m", _nakagami, lambda x, m: gammainc(m, m * x), lambda x, m: gammaincc(m, m * x)
    ),
    "none": Law(None, _no_fading, cdf=None, survival=None),
}


def own_fades(law: Plugin, rng: np.random.Generator, count: int, nodes: int) -> Floats:
    """What a user's law gives for so many realizations."""
    pairs = pairs_of(nodes)
    more = {"pairs": pairs} if "pairs" in law.unfilled(after=2) else {}
    return law(rng, (count, len(pairs)), **more)
