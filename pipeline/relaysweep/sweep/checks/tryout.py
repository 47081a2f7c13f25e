"""Try the user's functions on real draws, before a cluster is started or anything is written."""

import time
from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np

from relaysweep.model.model import Model
from relaysweep.optimizer.elementary import from_db
from relaysweep.optimizer.interrupt import never_stopped
from relaysweep.store.layout import Cell
from relaysweep.support.arrays import Floats
from relaysweep.support.errors import InputError
from relaysweep.usercode.plugin import Plugin

_FEW, _MANY, _SLOW_S = 5, 500, 0.05
_BLOCKS = 16


def try_own_draws(model: Model, cells: Sequence[Cell]) -> None:
    """Refuse a geometry or fading law whose realizations are not independent.

    It is called for a block of realizations at a time, so all that it draws once for a call is
    shared by thousands.
    """
    for geometry in dict.fromkeys(cell.geometry for cell in cells):
        own = sorted(cell for cell in cells if cell.geometry == geometry)
        for cell in {own[0], own[-1]}:
            scene = model.scene(cell)
            if isinstance(scene.own, Plugin) and _blocks_share_a_draw(scene.relay_positions):
                raise InputError(
                    f"{scene.own.target} draws one layout for all the realizations of a call, so "
                    "the result would rest on a few layouts. For a layout in each realization, "
                    "draw with that axis: rng.random((count, n_relays, 2)). For one layout in all, "
                    "use a seed of your own: np.random.default_rng(7).random((n_relays, 2))."
                )
            if model.channel.custom and _blocks_share_a_draw(scene.fast_fades):
                raise InputError(
                    f"{model.channel.custom.target} draws something once for many realizations, "
                    "so the intervals would be too narrow. For a value in each realization, draw "
                    "all with size=shape. For one value in all, use a seed of your own, such as "
                    "np.random.default_rng(7)."
                )


def _blocks_share_a_draw(values_of: Callable[[int], Floats]) -> bool:
    """Whether the means of blocks differ by far more than the scatter within them explains."""
    blocks = []
    for block in range(_BLOCKS):
        with suppress(InputError):  # the run tells of it, if it gets that far
            blocks.append(values_of(block))
    if len(blocks) < 2 or len(blocks[0]) < 2:
        return False
    values = (np.stack(blocks) - blocks[0][0]).reshape(len(blocks), len(blocks[0]), -1)
    between, within = values.mean(axis=1).var(axis=0), (values - values[:, :1]).var(axis=1).mean(0)
    if not within.any():
        return bool(between.any())
    # For independent realizations the ratio is chi-squared, with a mean of at most _BLOCKS.
    count = values.shape[0] * values.shape[1]
    return bool((count * between > 10 * _BLOCKS * (between + within)).any())


def try_own_schemes(model: Model, cells: Sequence[Cell]) -> dict[Cell, float]:
    """Raise an `InputError` for a fault of theirs. Return the seconds for each of their solves."""
    groups: dict[Cell, list[Cell]] = {}  # those that differ only in their SNR
    for cell in cells:
        if cell.allocation in model.schemes:
            groups.setdefault(cell._replace(snr_db=0.0), []).append(cell)
    seconds: dict[Cell, float] = {}
    for group in groups.values():
        ends = sorted({min(group), max(group)})
        seconds |= dict.fromkeys(group, max(_try(model, cell) for cell in ends))
    return seconds


def _try(model: Model, cell: Cell) -> float:
    draw, snr = model.scene(cell).draw(0), from_db(np.array([cell.snr_db]))
    ranking = model.ranking(cell, draw)

    def rates(rows: slice) -> tuple[Floats, float]:
        began = time.perf_counter()
        rate = model.solve(cell, draw, rows, ranking, snr, never_stopped()).rate[0]
        return rate, (time.perf_counter() - began) / len(rate)

    last = min(_FEW, len(draw.fade)) - 1
    (few, _), (alone, _) = rates(slice(last + 1)), rates(slice(last, last + 1))
    again, each = rates(slice(last + 1))
    if each * _FEW < _SLOW_S:
        again, each = rates(slice(_MANY if each * _MANY < 10 * _SLOW_S else 10 * _FEW))
    if not (np.allclose(few, again[: last + 1], 1e-9, 0) and np.allclose(few[-1], alone, 1e-9, 0)):
        raise InputError(
            f"{model.schemes[cell.allocation].target} gives a realization another rate when it is "
            "called again, or with other realizations, so no result could be repeated. "
            "Let it take random numbers only from an argument `uniform`, and treat each "
            "realization alone."
        )
    return each
