"""A user's own network: named nodes with positions, measured links or frames."""

import hashlib
import json
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from relaysweep.network.gains import path_gains, squared_distances, symmetric
from relaysweep.network.nodes import MAX_DB, Name, check_reachable, check_strongest, selection
from relaysweep.network.trace import Recording, Trace, frames_at_once
from relaysweep.optimizer.elementary import capacities, from_db
from relaysweep.support.arrays import Floats
from relaysweep.support.errors import InputError
from relaysweep.support.values import number


@dataclass(frozen=True, eq=False)
class Network:
    """Nodes in the optimizer's order: the source, the relays, the destination.

    Make one with `read_network`, `Network.from_positions`, `from_links` or `from_frames`.

    Attributes:
        names: the nodes' names.
        positions: (nodes, 2 or 3) in any one unit of length, or None.
        link_snr_db: (nodes, nodes), the mean SNR from row to column, -inf for no link; or None.
            Of frames, it is that of the mean powers.
        summary: what was read, in words.

    >>> import relaysweep as rs
    >>> network = rs.Network.from_positions([[0, 0], [40, 5], [100, 0]], names=["a", "b", "c"])
    >>> best = rs.solve(network.capacity(snr_db=10))
    >>> [network.names[node] for node in best.order], round(float(best.rate), 3)
    (['b'], 4.114)
    """

    names: tuple[str, ...]
    positions: Floats | None = field(repr=False)
    link_snr_db: Floats | None = field(repr=False)
    summary: str
    _identity: Mapping[str, Any] = field(repr=False)  # the result-changing settings
    _file: str | None = field(default=None, repr=False)
    # By how much a typical link's mean power is above the mean of its rows in dB, if that is used.
    _shortfall_db: float = field(default=0.0, repr=False)
    _metres: float | None = field(default=1.0, repr=False)  # in the unit of its positions
    _trace: Trace | None = field(default=None, repr=False)
    _frame_column: str | None = field(default=None, repr=False)  # if its file's were averaged

    @classmethod
    def from_positions(
        cls,
        positions: ArrayLike,
        *,
        names: Sequence[Name] | None = None,
        source: Name | None = None,
        destination: Name | None = None,
        relays: Sequence[Name] | None = None,
    ) -> "Network":
        """A network from coordinates (nodes, 2 or 3).

        Names are 0, 1, ... by default; the source is the first node, the destination the last,
        and all others may relay.

        >>> import relaysweep as rs
        >>> rs.Network.from_positions([[0, 0], [1, 0], [2, 0]], source=2, destination=0).names
        ('2', '1', '0')
        """
        points = _real("positions", positions)
        if points.ndim != 2 or points.shape[1] not in (2, 3) or not (abs(points) < 1e100).all():
            raise InputError(
                f"positions has shape {points.shape} or is not finite. Give a row of x, y and "
                "optionally z for each node."
            )
        labels, kept, identity = selection(len(points), names, source, destination, relays)
        identity = {"network.digest": digest(labels, points)} | identity
        points, chosen = points[kept], tuple(labels[i] for i in kept)
        seen: dict[tuple[float, ...], str] = {}
        for name, point in zip(chosen, points.tolist(), strict=True):
            if (other := seen.setdefault(tuple(point), name)) != name:
                raise InputError(
                    f"nodes {other!r} and {name!r} are at one position, {tuple(point)}, where path "
                    "loss is undefined. Move one, or name the relays and leave it out."
                )
        points.flags.writeable = False
        summary = f"{len(labels)} nodes with {points.shape[1]}-D positions"
        return cls(chosen, points, None, summary, identity)

    @classmethod
    def from_links(
        cls,
        snr_db: ArrayLike,
        *,
        names: Sequence[Name] | None = None,
        source: Name | None = None,
        destination: Name | None = None,
        relays: Sequence[Name] | None = None,
    ) -> "Network":
        """A network from each link's mean SNR in dB (from, to); NaN or -inf is no link.

        The diagonal is ignored. The other arguments are those of `from_positions`.

        >>> import relaysweep as rs
        >>> none = float("nan")
        >>> rs.Network.from_links([[none, 20, 0], [20, none, 15], [0, 15, none]]).summary
        '3 nodes and 6 directed links'
        """
        links = _real("snr_db", snr_db)
        if links.ndim != 2 or links.shape[0] != links.shape[1]:
            raise InputError(f"snr_db has shape {links.shape}. Give a square matrix, from by to.")
        links[np.isnan(links) | np.eye(len(links), dtype=bool)] = -np.inf
        labels, kept, identity = selection(len(links), names, source, destination, relays)
        identity = {"network.digest": digest(labels, links)} | identity
        check_strongest(links, labels)
        summary = f"{len(labels)} nodes and {np.isfinite(links).sum():,} directed links"
        links, chosen = links[np.ix_(kept, kept)], tuple(labels[i] for i in kept)
        check_reachable(np.isfinite(links), chosen)
        links.flags.writeable = False
        return cls(chosen, None, links, summary, identity)

    @classmethod
    def from_frames(
        cls,
        snr_db: ArrayLike,
        *,
        names: Sequence[Name] | None = None,
        source: Name | None = None,
        destination: Name | None = None,
        relays: Sequence[Name] | None = None,
    ) -> "Network":
        """A network from each link's SNR in dB in each frame (frames, from, to).

        In a sweep, realization r is frame r. NaN, -inf and any value below -300, such as -999,
        are no link in that frame. The other arguments are those of `from_links`.

        >>> import relaysweep as rs
        >>> frames = [[[0, 20, 0], [20, 0, 15], [0, 15, 0]], [[0, 9, -999], [9, 0, 12], [3, 12, 0]]]
        >>> rs.Network.from_frames(frames).summary
        '3 nodes in 2 frames, with no link in 1 of the 12 places between the nodes in use'
        """
        # An array that lies in a file is read a block at a time.
        stack: Any = snr_db if hasattr(snr_db, "shape") else _real("snr_db", snr_db)
        if len(stack.shape) != 3 or stack.shape[1] != stack.shape[2] or 0 in stack.shape:
            raise InputError(
                f"snr_db has shape {tuple(stack.shape)}. Give a square matrix for each frame, as "
                "(frames, from, to); numpy.moveaxis brings the frames to the front."
            )
        count, nodes, _ = stack.shape
        step = frames_at_once(nodes)
        blocks = (_real("snr_db", stack[start : start + step]) for start in range(0, count, step))
        return of_frames(blocks, count, selection(nodes, names, source, destination, relays))

    def capacity(self, snr_db: float = 0.0, *, path_loss_exponent: float = 2.5) -> Floats:
        """The (nodes, nodes) capacities without fading, for `solve`.

        With positions `snr_db` is the direct link's SNR; with links it is added to each.

        >>> import relaysweep as rs
        >>> line = rs.Network.from_positions([[0, 0], [1, 0], [2, 0]])
        >>> line.capacity(snr_db=0, path_loss_exponent=2)[0].round(3).tolist()
        [0.0, 2.322, 1.0]
        """
        refuse_frames(self)
        snr_db = number("snr_db", snr_db, -MAX_DB, MAX_DB)
        exponent = number("path_loss_exponent", path_loss_exponent, 0, 10)
        if self.link_snr_db is None:
            by_pair = path_gains(
                squared_distances(scaled_positions(self)), np.array(exponent), None
            )
            gain = symmetric(by_pair, len(self.names))[0]
        else:
            gain = from_db(self.link_snr_db)
        return capacities(gain, float(from_db(np.array(snr_db))))


# These are functions, since a method would add to the public interface.


def of_frames(
    blocks: Iterable[Floats],
    count: int,
    chosen: tuple[list[str], list[int], dict[str, Any]],
    offset_db: float = 0.0,
    labels: Sequence[str] | None = None,
    step: int = 1,
) -> Network:
    """From the frames of all nodes, in dB before the offset, and from a `selection`."""
    all_names, kept, identity = chosen
    recording = Recording(count, all_names, kept, offset_db)
    for block in blocks:
        recording.add(block)
    mean, names = recording.mean_snr_db(), tuple(all_names[i] for i in kept)
    check_reachable(np.isfinite(mean), names)
    recording.warn_if_sparse()
    mean.flags.writeable = False
    identity = {"network.digest": recording.digest(), **identity, "network.frames": count}
    trace = replace(recording.trace(), labels=labels, step=step)
    return Network(names, None, mean, recording.summary(), identity, _trace=trace)


def trace_of(network: object) -> Trace | None:
    """Its frames, if it is a network that has any."""
    return network._trace if isinstance(network, Network) else None


def with_trace(network: Network, trace: Trace | None) -> Network:
    return replace(network, _trace=trace)


def refuse_frames(network: Network) -> None:
    """For what takes one matrix. The mean would look like an answer for the frames."""
    if network._trace:
        raise InputError(
            "this network has frames, and so no single matrix. Sweep it with run, and see one "
            "frame with explain. For the mean powers, use Network.from_links(network.link_snr_db)."
        )


def frame_column(network: Network) -> str | None:
    """The heading of what could tell frames apart, in a file that was read without them."""
    return network._frame_column


def settings_of(network: Network) -> Mapping[str, Any]:
    """The result-changing settings that stand for the network in a store."""
    return network._identity


def file_of(network: Network) -> str | None:
    """The name of the file that it was read from."""
    return network._file


def shortfall_db(network: Network) -> float:
    """How much of a typical link's power was lost by averaging its rows in dB."""
    return network._shortfall_db


def span_of(network: Network) -> float | None:
    """The metres from its source to its destination, if they are known."""
    if network.positions is None or network._metres is None:
        return None
    metres = network._metres * math.dist(network.positions[0], network.positions[-1])
    return float(f"{metres:.12g}")  # so that every machine records the same


def scaled_positions(network: Network) -> Floats:
    """(1, nodes, 3), turned and scaled to put the source at 0 and the destination at x = 1."""
    assert network.positions is not None
    points = np.zeros((len(network.names), 3))
    points[:, : network.positions.shape[1]] = network.positions - network.positions[0]
    points /= abs(points[-1]).max()
    ahead = points[-1]
    left = np.array([-ahead[1], ahead[0], 0.0]) if ahead[:2].any() else np.array([0.0, 1.0, 0.0])
    # Sums, not matrix products: BLAS rounds differently from one processor to the next.
    axes = [
        v / np.sqrt((v * v).sum() * (ahead * ahead).sum())
        for v in (ahead, left, np.cross(ahead, left))
    ]
    return np.stack([(points * axis).sum(axis=1) for axis in axes], axis=-1)[None]


def digest(names: Sequence[str], values: Floats) -> str:
    """Names the content of a network, however its file was saved."""
    content = json.dumps([list(names), values.shape]).encode()
    plain = np.where(np.isnan(values), -np.inf, values + 0.0).astype("<f8")
    return hashlib.sha256(content + plain.tobytes()).hexdigest()[:12]


def _real(name: str, values: ArrayLike) -> Floats:
    try:
        array: Any = np.ma.asarray(values)
    except ValueError:
        raise InputError(f"{name} has rows of unequal length. Give a matrix.") from None
    if array.dtype.kind not in "fiu":
        raise InputError(f"{name} holds {array.dtype}. Give real numbers.")
    return np.array(array.astype(np.float64).filled(np.nan))
