"""A user's network without fading, solved."""

from collections.abc import Callable
from typing import Any

import numpy as np

from relaysweep.analysis.frame import Frame
from relaysweep.network.numbering import NUMBERINGS
from relaysweep.network.site import Network
from relaysweep.optimizer.limits import node_seconds
from relaysweep.optimizer.schedule import NOT_TOLD
from relaysweep.schemes.solve import scheme_for, solve
from relaysweep.support.errors import choose

_SEARCH_S = 6.0


def _numbering(name: str) -> str:
    return choose("numbering", name, NUMBERINGS)


def default_snr_db(network: Network) -> float:
    """Measured links stand as they are. Positions have no level of their own."""
    return 0.0 if network.positions is None else 10.0


def default_budget(network: Network, numbering: str) -> int:
    """A count, not a time, so that every machine gives one answer."""
    nodes = _SEARCH_S / node_seconds(len(network.names), _numbering(numbering) == "optimal")
    return int(float(f"{nodes:.1g}"))


def frame_of(
    network: Network,
    snr_db: float,
    exponent: float,
    allocation: str | Callable[..., Any],
    numbering: str,
    budget: int | None,
) -> Frame:
    capacity, nodes = network.capacity(snr_db, path_loss_exponent=exponent), len(network.names)
    ranking, numbering = np.arange(nodes), _numbering(numbering)
    if numbering not in ("given", "optimal"):
        # Imported here, since the fading laws would slow down every other start.
        from relaysweep.network.channel import Channel
        from relaysweep.network.scene import Scene

        scene = Scene(0, "file", nodes - 2, Channel("none", path_loss_exponent=exponent), network)
        ranking = np.asarray(NUMBERINGS[numbering](scene.draw(0)))[0]
    ranked = capacity[np.ix_(ranking, ranking)]
    best = solve(
        ranked, allocation, "optimal" if numbering == "optimal" else "given", max_nodes=budget
    )
    return Frame(
        names=network.names,
        positions=network.positions,
        capacity=capacity,
        scheme=scheme_for(allocation, "auto", budget),
        senders=[0, *ranking[best.order[best.order >= 0]].tolist()],
        n_active=None if best.n_active == NOT_TOLD else int(best.n_active),
        time_share=best.time_share[np.argsort(ranking[:-1])],
        rate=float(best.rate),
        rate_bound=float(best.rate_bound),
    )


def title_of(frame: Frame, numbering: str, snr_db: float) -> str:
    scheme, ends = frame.scheme.title, f"{frame.names[0]} to {frame.names[-1]}"
    return f"{ends}: {scheme}, {_numbering(numbering)} numbering, snr_db={snr_db:g}"
