"""The optimizer's public door: check the input, then solve it a slice at a time."""

from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from relaysweep.arrays import Array, Floats, Ints
from relaysweep.errors import InputError, choose
from relaysweep.jit import kernel
from relaysweep.optimizer import ranking
from relaysweep.optimizer.dispatch import ALLOCATIONS, MAX_RELAYS, Solver
from relaysweep.optimizer.interrupt import interruptible
from relaysweep.optimizer.lanes import LANES
from relaysweep.optimizer.schedule import (
    UNLIMITED,
    Choice,
    Schedule,
    blank_choice,
    fill_time_shares,
)

_RANKINGS = {
    "given": ranking.given,
    "source_relay": ranking.source_relay,
    "relay_relay": ranking.relay_relay,
    "optimal": lambda _: None,
}
_LARGEST = 1e100
_SLICE = 2**16  # links: a slice stays in the cache from its check to its time shares


def solve(
    capacity: ArrayLike,
    allocation: str = "optimal",
    numbering: str = "given",
    method: str = "auto",
    max_nodes: int | None = None,
) -> Schedule:
    """Find which relays should send, in what order and for how long.

    Args:
        capacity: (..., N+2, N+2), in bit per channel use. `capacity[..., i, j]` is from node i to
            node j, and 0 where there is no link. Node 0 is the source and the last node the
            destination. The diagonal is ignored.
        allocation: "optimal", or "equal" for the same time to every sender.
        numbering: the order in which relays may send: "given" (by index), "source_relay",
            "relay_relay", or "optimal" for the best of all orders.
        method: "auto", or the paper's "exhaustive" or "recursive".
        max_nodes: a budget for each network's search. If it runs out, `rate` is the best found
            and `rate_bound` lies above it.

    Raises:
        ValueError: for bad input, with the cause and the remedy.

    >>> best = solve([[0, 4, 1], [0, 0, 3], [0, 0, 0]])
    >>> float(best.rate), best.time_share.tolist()
    (2.0, [0.5, 0.5])
    """
    numbering = choose("numbering", numbering, _RANKINGS)
    allocation = choose("allocation", allocation, ALLOCATIONS)
    solver = Solver(allocation, choose("method", method, MAX_RELAYS), _budget(max_nodes))
    links = _as_matrices(capacity)
    batch, nodes = links.shape[:-2], links.shape[-1]
    solver.check(nodes - 2, numbering == "optimal")
    links = links.reshape(-1, nodes, nodes)
    out, shares = blank_choice(len(links), nodes), np.zeros((len(links), nodes - 1))
    quick = solver.uses_lanes(nodes - 2, numbering == "optimal")
    step = max(1, _SLICE * (16 if solver.method == "exhaustive" else 1) // nodes**2)
    step -= step % LANES if step > LANES else 0
    parts = [slice(start, start + step) for start in range(0, len(links), step)]

    def work(stop: Ints) -> None:
        for part in [] if quick else parts:  # no error after an hour's search
            _checked(links, part, batch)
        for part in parts:
            if stop[0]:
                return
            piece, choice = _checked(links, part, batch), Choice._make(field[part] for field in out)
            solver.choose(piece, _RANKINGS[numbering](piece), stop, choice)
            fill_time_shares(piece, choice.order, allocation == "equal", shares[part])

    if quick:
        work(np.zeros(1, np.int64))
    else:
        interruptible(work)
    fields = [out.rate, shares, out.order, out.n_active, out.rate_bound]
    fields += [out.visited, out.operations] if solver.method == "recursive" else []
    return Schedule(*(_frozen(field, batch) for field in fields))


def _frozen(field: Array, batch: tuple[int, ...]) -> Array:
    field.flags.writeable = False
    return field.reshape(batch + field.shape[1:])[()]


def _budget(max_nodes: object) -> int | None:
    if max_nodes is None:
        return None
    if isinstance(max_nodes, Real) and not isinstance(max_nodes, bool):
        value = float(max_nodes)
        if value >= 1 and value.is_integer():
            return min(int(value), UNLIMITED - 1)
    raise InputError(f"max_nodes={max_nodes!r} is no budget. Give a whole number from 1, or None.")


def _as_matrices(capacity: ArrayLike) -> Array:
    if np.ma.is_masked(capacity):
        raise InputError("capacity has masked entries. For missing links use capacity.filled(0).")
    try:
        links = np.asarray(capacity)
    except ValueError:
        raise InputError("capacity has rows of unequal length. Give square matrices.") from None
    if links.dtype.kind == "c":
        raise InputError(
            "capacity is complex. For channel coefficients h, pass log2(1 + snr * abs(h)**2)."
        )
    if links.dtype.kind not in "fiub":
        raise InputError(f"capacity holds {links.dtype}, not numbers. Give an array of floats.")
    if links.ndim < 2 or links.shape[-1] != links.shape[-2] or links.shape[-1] < 2:
        raise InputError(
            f"capacity has shape {links.shape}. Its last two axes must be square, with a row and "
            "a column each for the source, the N relays and the destination."
        )
    return links


@kernel
def _all_plain(patterns: Array, largest: np.uint64) -> bool:
    # As unsigned integers, negative numbers, infinities and NaN all lie above `largest`.
    top = np.uint64(0)
    for i in range(patterns.size):
        top = max(top, patterns[i])
    return bool(top <= largest)


def _checked(links: Array, part: slice, batch: tuple[int, ...]) -> Floats:
    piece: Floats = np.require(links[part], np.float64, ["C", "W", "A", "E"])
    if _all_plain(piece.reshape(-1).view(np.uint64), np.float64(_LARGEST).view(np.uint64)):
        return piece
    piece = np.where(np.eye(piece.shape[-1], dtype=bool), 0.0, piece)
    bad = np.argwhere(~((piece >= 0) & (piece <= _LARGEST)))
    if len(bad):
        r, i, j = bad[0]
        value = piece[r, i, j]
        index = ", ".join(str(k) for k in (*np.unravel_index(part.start + r, batch), i, j))
        cause = "negative" if value < 0 else "NaN" if np.isnan(value) else "infinite or too large"
        raise InputError(
            f"capacity[{index}] is {value}, which is {cause}. Capacities are in bit per channel "
            f"use, from 0 (no link) to {_LARGEST:g}."
        )
    return piece
