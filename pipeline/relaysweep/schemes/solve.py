"""`solve`: check the input, then apply a scheme to it a slice at a time."""

from collections.abc import Callable
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from relaysweep.optimizer import ranking
from relaysweep.optimizer.checks import as_matrices, checked
from relaysweep.optimizer.interrupt import interruptible, never_stopped
from relaysweep.optimizer.limits import LANES, MAX_RELAYS
from relaysweep.optimizer.schedule import UNLIMITED, Choice, Schedule, blank_choice
from relaysweep.schemes.asking import TARGET_RATES, Context
from relaysweep.schemes.interface import Scheme
from relaysweep.schemes.own import OwnScheme
from relaysweep.schemes.searched import SearchedScheme
from relaysweep.schemes.table import SCHEMES, built_in
from relaysweep.support.arrays import Array, Ints
from relaysweep.support.errors import InputError, choose
from relaysweep.support.values import number, optional
from relaysweep.usercode.plugin import Plugin, target_of

_RANKINGS = {
    "given": ranking.given,
    "source_relay": ranking.source_relay,
    "relay_relay": ranking.relay_relay,
    "optimal": lambda _: None,
}


def solve(
    capacity: ArrayLike,
    allocation: str | Callable[..., Any] = "optimal",
    numbering: str = "given",
    method: str = "auto",
    max_nodes: int | None = None,
    *,
    target_rate: float | None = None,
) -> Schedule:
    """Find which relays should send, in what order and for how long.

    Args:
        capacity: (..., N+2, N+2), in bit per channel use. `capacity[..., i, j]` is from node i to
            node j, and 0 where there is no link. Node 0 is the source and the last node the
            destination. The diagonal is ignored.
        allocation: "optimal", or "equal" for the same time to every sender. To compare with:
            any other label of `allocation`, such as "multihop" or the bound "cut_set", or your own
            function of the linear SNRs. They take `2**capacity - 1` for a link's SNR.
        numbering: the order in which relays may send: "given" (by index), "source_relay",
            "relay_relay", or "optimal" for the best of all orders.
        method: "auto", or the paper's "exhaustive" or "recursive".
        max_nodes: a budget for each network's search. If it runs out, `rate` is the best found
            and `rate_bound` lies above it.
        target_rate: for a scheme that needs one, such as "selection_df". Its `rate` then says only
            whether the target is met.

    Raises:
        ValueError: for bad input, with the cause and the remedy.

    >>> import relaysweep as rs
    >>> best = rs.solve([[0, 4, 1], [0, 0, 3], [0, 0, 0]])
    >>> float(best.rate), best.time_share.tolist()
    (2.0, [0.5, 0.5])
    """
    numbering = choose("numbering", numbering, _RANKINGS)
    method = choose("method", method, MAX_RELAYS)
    scheme = scheme_for(allocation, method, _budget(max_nodes), target_rate)
    return solved(capacity, scheme, numbering)


def solved(capacity: ArrayLike, scheme: Scheme, numbering: str) -> Schedule:
    links = as_matrices(capacity)
    batch, nodes = links.shape[:-2], links.shape[-1]
    scheme.check(nodes - 2, numbering == "optimal")
    links = links.reshape(-1, nodes, nodes)
    out, shares = blank_choice(len(links), nodes), np.zeros((len(links), nodes - 1))
    parts = _slices(len(links), nodes, scheme)

    def work(stop: Ints) -> None:
        for part in parts:
            if stop[0]:
                return
            piece, choice = checked(links, part, batch), Choice._make(field[part] for field in out)
            scheme.choose(piece, _RANKINGS[numbering](piece), stop, choice)
            scheme.fill_time_shares(piece, choice.order, shares[part])

    if scheme.is_quick(nodes - 2, numbering == "optimal"):
        work(never_stopped())
    else:
        for part in parts:  # all first, so that no error comes after an hour's search
            checked(links, part, batch)
        interruptible(work)
    counted = isinstance(scheme, SearchedScheme) and scheme.method == "recursive"
    return Schedule(
        rate=_frozen(out.rate, batch),
        time_share=_frozen(shares, batch),
        order=_frozen(out.order, batch),
        n_active=_frozen(out.n_active, batch),
        rate_bound=_frozen(out.rate_bound, batch),
        visited=_frozen(out.visited, batch) if counted else None,
        operations=_frozen(out.operations, batch) if counted else None,
    )


def scheme_for(
    allocation: str | Callable[..., Any], method: str, budget: int | None, target_rate: Any
) -> Scheme:
    target_rate = optional(number, "target_rate", target_rate, *TARGET_RATES)
    if not callable(allocation):
        return built_in(choose("allocation", allocation, SCHEMES), method, budget, target_rate)
    plugin = Plugin(target_of(allocation), {}, allocation)
    return OwnScheme(plugin=plugin, context=Context(target_rate))


def _slices(count: int, nodes: int, scheme: Scheme) -> list[slice]:
    step = max(1, scheme.links_at_once() // nodes**2)
    if step > LANES:
        step -= step % LANES
    return [slice(start, start + step) for start in range(0, count, step)]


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
