"""Fading laws. Each gives power gains of mean 1, by drawing or from a probability."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from relaysweep.arrays import Floats
from relaysweep.optimizer.elementary import exponential

Shape = tuple[int, int]


class Law(NamedTuple):
    """The last argument of both functions is the value of the law's parameter."""

    parameter: str | None
    draw: Callable[[np.random.Generator, Shape, float], Floats]


def _rician(rng: np.random.Generator, shape: Shape, k: float) -> Floats:
    real, imaginary = rng.standard_normal((2, *shape))
    real += np.sqrt(2 * k)
    return (real * real + imaginary * imaginary) / (2 * k + 2)


FADINGS = {
    "rayleigh": Law(None, lambda rng, shape, _: exponential(rng.random(shape))),
    "rician": Law("k", _rician),
    "nakagami": Law("m", lambda rng, shape, m: rng.standard_gamma(m, shape) / m),
    "none": Law(None, lambda _, shape, __: np.ones(shape)),
}
