"""A user's network without fading, solved."""

import numpy as np

from relaysweep.analysis.frame import Frame
from relaysweep.network.numbering import NUMBERINGS
from relaysweep.network.scene import Scene
from relaysweep.network.site import Network
from relaysweep.optimizer.elementary import capacities, from_db
from relaysweep.optimizer.limits import node_seconds
from relaysweep.optimizer.schedule import NOT_TOLD
from relaysweep.schemes.interface import Scheme
from relaysweep.schemes.own import OwnScheme
from relaysweep.schemes.solve import solved
from relaysweep.store.layout import axes_for
from relaysweep.support.errors import choose

_SEARCH_S = 6.0


def _numbering(name: str) -> str:
    return choose("numbering", name, NUMBERINGS)


def default_budget(network: Network, numbering: str) -> int:
    """A count, not a time, so that every machine gives one answer."""
    nodes = _SEARCH_S / node_seconds(len(network.names), _numbering(numbering) == "optimal")
    return int(float(f"{nodes:.1g}"))


def frame_of(scene: Scene, level_db: float, scheme: Scheme, numbering: str) -> Frame:
    """`level_db` is the SNR, or the transmit power if the scene has a link budget."""
    network, draw, numbering = scene.own, scene.draw(0), _numbering(numbering)
    assert isinstance(network, Network)
    snr = float(from_db(np.array(level_db)))
    capacity, ranking = capacities(draw.mean_gain[0], snr), np.arange(len(network.names))
    if numbering != "optimal":
        ranking = np.asarray(NUMBERINGS[numbering](draw))[0]
    ranked = np.ix_(ranking, ranking)
    if isinstance(scheme, OwnScheme):
        scheme = scheme.knowing(
            mean=snr * draw.mean_gain[0][ranked][None],
            positions=None if draw.positions is None else draw.positions[:, ranking],
            snr_db=level_db + scene.channel.offset_db,
        )
    best = solved(capacity[ranked], scheme, "optimal" if numbering == "optimal" else "given")
    return Frame(
        names=network.names,
        positions=network.positions,
        capacity=capacity,
        scheme=scheme,
        senders=[0, *ranking[best.order[best.order >= 0]].tolist()],
        n_active=None if best.n_active == NOT_TOLD else int(best.n_active),
        time_share=best.time_share[np.argsort(ranking[:-1])],
        rate=float(best.rate),
        rate_bound=float(best.rate_bound),
    )


def title_of(frame: Frame, numbering: str, scene: Scene, level_db: float) -> str:
    scheme, ends = frame.scheme.title, f"{frame.names[0]} to {frame.names[-1]}"
    level = f"{axes_for(scene.channel.settings())[-1]}={level_db:g}"
    return f"{ends}: {scheme}, {_numbering(numbering)} numbering, {level}"
