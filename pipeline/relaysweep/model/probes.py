"""What a user's function gives for fixed inputs. That shows an edit, however it was made.

Stores hold these values, so the inputs and the summary must never change.
"""

import itertools
import time
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from relaysweep.network import streams
from relaysweep.network.fading import own_fades
from relaysweep.network.geometry import in_square, with_ends
from relaysweep.optimizer.elementary import from_db
from relaysweep.optimizer.interrupt import never_stopped
from relaysweep.schemes.asking import Context
from relaysweep.schemes.own import OwnScheme
from relaysweep.support.arrays import Floats
from relaysweep.support.errors import InputError
from relaysweep.usercode.identity import Probe, contradict
from relaysweep.usercode.plugin import Plugin

# A slow scheme gets only the first few, so those are spread over the range too.
_SNRS_DB = 10, 30, -10, 20, 0, 40, 5, 25, -15, 15, -5, 35, 45, 8, 28, -8, 18, 3, 38, 13, 23, -3, 50
_TARGET_RATES = 1.0, 3.0, 0.25
_MOST_NETWORKS = 1024
_LEAST_CALLS, _SECONDS = 3, 0.5


def take(prefix: str, plugin: Plugin, n_relays: int) -> Probe:
    """The probe of the function that has this prefix in the settings, as far as is quick."""
    values = _values(prefix, plugin, n_relays)
    probe = list(itertools.islice(values, _LEAST_CALLS))  # these may have to compile it
    deadline = time.monotonic() + _SECONDS
    for value in values:
        probe.append(value)
        if time.monotonic() > deadline:
            break
    return probe


def refutes(probe: Probe, prefix: str, plugin: Plugin, n_relays: int) -> bool:
    """Whether the function now gives other values than it gave for `probe`."""
    return contradict(probe, _values(prefix, plugin, n_relays))


def _values(prefix: str, plugin: Plugin, n_relays: int) -> Iterator[float | None]:
    """A number for each call. The function may fail on inputs that no run of it would meet."""
    rng, count = streams.generator(0, "probe", n_relays, "input", 0), streams.block_size(n_relays)
    calls: Any
    if prefix == "channel":
        calls = [partial(own_fades, plugin, rng, count, n_relays + 2)]
    elif prefix.startswith("geometry."):
        calls = [partial(plugin, n_relays, count, rng)]
    else:
        # Links of very unequal strength, and not mirrored, reach more branches than real ones.
        nodes = n_relays + 2
        true, error = rng.random((2, min(count, _MOST_NETWORKS), nodes, nodes))
        gain = from_db(40 * true - 20) * (1 - np.eye(nodes))
        known = gain * from_db(10 * error - 5)
        calls = (partial(_rates, plugin, gain, known, k) for k in range(len(_SNRS_DB)))
    for call in calls:
        try:
            with np.errstate(all="ignore"):
                value = _summary(call())
        except InputError:
            value = None
        yield value


def _rates(plugin: Plugin, gain: Floats, known: Floats, step: int) -> Floats:
    """Each step has twice the networks of the one before, and every other one imperfect `known`."""
    rows, (count, nodes, _) = slice(2**step), gain[: 2**step].shape

    def uniform(k: int) -> Floats:
        return streams.generator(0, "probe", nodes - 2, "uniform", step).random((k, count)).T

    relays = streams.generator(0, "probe", nodes - 2, "position", step).random(
        (count, nodes - 2, 2)
    )
    context = Context(
        target_rate=_TARGET_RATES[step % len(_TARGET_RATES)],
        mean=np.sqrt(gain[rows] * known[rows]),
        positions=with_ends(in_square(relays)),
        uniform=uniform,
        snr_db=0.0,
    )
    scheme = OwnScheme(plugin=plugin, context=context)
    snr = from_db(np.array([float(_SNRS_DB[step])]))
    if step % 2 and plugin.takes("known"):
        choice = scheme.carry(known[rows], gain[rows], None, snr, never_stopped())
    else:
        choice = scheme.sweep(gain[rows], None, snr, never_stopped())
    return choice.rate * 2.0 ** np.minimum(choice.n_active, 100)


def _summary(values: Floats) -> float:
    """A mean of logarithms, in which low rates count as much as high ones.

    Its weights are unequal, so that two changes do not cancel.
    """
    weights = 1 + streams.generator(0, "probe", 0, "weight", 0).random(values.size)
    logs = np.arcsinh(1e6 * values.ravel())
    return round(float(np.sum(weights * logs) / max(values.size, 1)), 8)
