"""The half-duplex cut-set bound: a linear program with a constraint for each of 2**N cuts.

Node i sends for the time `u[i]`, and carries `c[i, T] = C(sum of its SNRs into T)` across the cut
whose far side is T. The bound is `1 / sum(u)` for the least such sum that carries one bit across
every cut. We run the simplex method on the dual, which has only N + 1 rows: its multipliers are u,
and the column that enters is a cut that u does not yet satisfy. A cut is named by the relays in T,
as bits.
"""

from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable

from relaysweep.optimizer.elementary import shannon
from relaysweep.optimizer.vector import aligned, filled, fma, load, store
from relaysweep.support.arrays import Floats, Ints
from relaysweep.support.jit import helper, kernel

_WIDTH = 8
_CANDIDATES = 64  # cuts that are kept from a look at all of them
_TOLERANCE = 1e-11
# Every node is credited with this share of the time. Otherwise, where capacities span many decades,
# the rounding of a short slot would leave a strong cut unsatisfied for ever.
_CREDIT = 1e-13
_PIVOTS_FOR_A_ROW = 200


class _Program(NamedTuple):
    rows: int
    cuts: int  # at least a vector's worth; those beyond 2**N repeat the others
    table: Floats  # c, flat
    carried: Floats  # by cut, under u
    candidates: Ints
    inverse: Floats  # of the basis
    y: Floats  # the basic variables
    is_cut: Floats  # 1 for those that are no slack
    u: Floats
    entering: Floats  # the column, in terms of the basis


@register_jitable
def _new_program(n_relays: int) -> _Program:
    rows, cuts = n_relays + 1, max(1 << n_relays, _WIDTH)
    return _Program(
        rows=rows,
        cuts=cuts,
        table=aligned(rows * cuts, np.float64),
        carried=aligned(cuts, np.float64),
        candidates=np.zeros(min(cuts, _CANDIDATES), np.int64),
        inverse=np.zeros((rows, rows)),
        y=np.zeros(rows),
        is_cut=np.zeros(rows),
        u=np.zeros(rows),
        entering=np.zeros(rows),
    )


@helper
def _fill_table(own: _Program, gain: Floats, snr: float) -> None:
    table, relays = own.table, own.rows - 1
    for i in range(own.rows):
        row = i * own.cuts
        table[row] = snr * gain[i, relays + 1]
        half = 1
        for j in range(1, max(relays, 3) + 1):
            more = snr * gain[i, j] if j <= relays and j != i else 0.0
            for cut in range(np.uint64(row), np.uint64(row + half)):
                table[cut + np.uint64(half)] = table[cut] + more
            half *= 2
        for at in range(row, row + own.cuts, _WIDTH):
            store(table, at, shannon(load(table, at, _WIDTH)))
        bit = (1 << i) >> 1  # a relay on the far side carries nothing across
        for cut in range(np.uint64(own.cuts)):
            place = np.uint64(row) + cut
            table[place] = 0.0 if cut & np.uint64(bit) else table[place]


@helper
def _find_candidates(own: _Program, credit: float) -> None:
    """From each stretch of cuts, the one that carries least."""
    for at in range(0, own.cuts, _WIDTH):
        total = filled(load(own.table, at, _WIDTH), 0.0)
        for i in range(own.rows):
            total = fma(own.u[i] + credit, load(own.table, i * own.cuts + at, _WIDTH), total)
        store(own.carried, at, total)
    length = own.cuts // len(own.candidates)
    for k in range(len(own.candidates)):
        least = k * length
        for cut in range(k * length + 1, (k + 1) * length):
            if own.carried[cut] < own.carried[least]:
                least = cut
        own.candidates[k] = least


@helper
def _weakest(own: _Program, credit: float, is_fresh: bool) -> int:
    """The candidate that carries least, if that is under one bit; or -1."""
    weakest, least = -1, 1.0 - _TOLERANCE
    for cut in own.candidates:
        total = own.carried[cut]
        if not is_fresh:
            total = 0.0
            for i in range(own.rows):
                total = fma(own.u[i] + credit, own.table[i * own.cuts + cut], total)
        if total < least:
            weakest, least = cut, total
    return weakest


@helper
def _pivot(own: _Program, cut: int, slack: int) -> bool:
    """Bring a cut into the basis, or else a slack. False if nothing limits it."""
    leaving, step = -1, np.inf
    for k in range(own.rows):
        total, size = own.inverse[k, max(slack, 0)], 0.0
        if slack < 0:
            total = 0.0
            for i in range(own.rows):
                term = own.inverse[k, i] * own.table[i * own.cuts + cut]
                total += term
                size += abs(term)
        own.entering[k] = total if abs(total) > 1e-13 * size else 0.0
        if own.entering[k] > 0.0 and own.y[k] < step * total:
            leaving, step = k, own.y[k] / total
    if leaving < 0:
        return False
    for i in range(own.rows):
        own.inverse[leaving, i] /= own.entering[leaving]
        own.u[i] = 0.0
    own.is_cut[leaving] = 1.0 if slack < 0 else 0.0
    for k in range(own.rows):
        factor = 0.0 if k == leaving else own.entering[k]
        own.y[k] = step if k == leaving else max(own.y[k] - step * factor, 0.0)
        for i in range(own.rows):
            own.inverse[k, i] -= factor * own.inverse[leaving, i]
            own.u[i] += own.is_cut[k] * own.inverse[k, i]
    return True


@helper
def _least_time(own: _Program) -> float:
    """Infinite if a cut has no link; NaN if the method does not settle."""
    for k in range(own.rows):
        own.y[k], own.is_cut[k], own.u[k] = 1.0, 0.0, 0.0
        for i in range(own.rows):
            own.inverse[k, i] = 1.0 if i == k else 0.0
    few = own.cuts <= _CANDIDATES
    time = 0.0
    for turn in range(_PIVOTS_FOR_A_ROW * own.rows):
        slack, cut = 0, -1
        for i in range(1, own.rows):
            slack = i if own.u[i] < own.u[slack] else slack
        if own.u[slack] >= -_CREDIT * time / 2:
            slack = -1
            cut = -1 if few or not turn else _weakest(own, _CREDIT * time, False)
            if cut < 0:
                _find_candidates(own, _CREDIT * time)
                cut = _weakest(own, _CREDIT * time, True)
            if cut < 0:
                return time
        if not _pivot(own, cut, slack):
            return np.inf if slack < 0 else np.nan
        time = 0.0
        for k in range(own.rows):
            time += own.is_cut[k] * own.y[k]
    return np.nan


@kernel
def solve(gain: Floats, snr: float, stop: Ints, rate: Floats, shares: Floats) -> None:
    """Fill `rate` (R,) and the time `shares` (R, N+1) for the gains (R, nodes, nodes)."""
    own = _new_program(gain.shape[-1] - 2)
    for r in range(len(gain)):
        _fill_table(own, gain[r], snr)
        time = _least_time(own)
        # The dual's value is itself a bound; rounded up, it stays above a scheme that meets it.
        rate[r] = (1.0 + _CREDIT) / time
        for i in range(own.rows):
            if time < np.inf:
                shares[r, i] = own.u[i] / time if own.u[i] > _CREDIT * time else 0.0
            else:
                shares[r, i] = 1.0 if i == 0 else 0.0
        if stop[0]:
            return
