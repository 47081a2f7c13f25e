"""Which of a network's nodes take part, and whether the links between them can be used."""

import unicodedata
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from relaysweep.optimizer.limits import MAX_RELAYS
from relaysweep.support.arrays import Floats
from relaysweep.support.errors import InputError, unknown

MAX_DB = 300.0
Name = str | int


def choose_nodes(
    labels: Sequence[str],
    source: Name | None,
    destination: Name | None,
    relays: Sequence[Name] | None,
) -> list[int]:
    """The indices of the source, the relays and the destination."""
    index = {name: i for i, name in enumerate(labels)}

    def find(kind: str, name: Name) -> int:
        for spelling in (str(name), unicodedata.normalize("NFC", str(name).strip())):
            if spelling in index:
                return index[spelling]
        raise unknown(kind, str(name), labels)

    first = 0 if source is None else find("source", source)
    last = len(labels) - 1 if destination is None else find("destination", destination)
    if first == last:
        raise InputError(f"{labels[first]!r} is both source and destination. Name two nodes.")
    if relays is None:
        allowed = set(range(len(labels)))
    else:
        named = [relays] if isinstance(relays, str | int) else relays
        allowed = {find("relay", name) for name in named}
    return [first, *sorted(allowed - {first, last}), last]


def selection(
    count: int,
    names: Sequence[Name] | None,
    source: Name | None,
    destination: Name | None,
    relays: Sequence[Name] | None,
) -> tuple[list[str], list[int], dict[str, Any]]:
    """All names, the indices of the nodes that take part, and the settings that say so."""
    labels = [str(name) for name in (range(count) if names is None else names)]
    if len(labels) != count or len(labels) < 2:
        raise InputError(
            f"there are {count} nodes and {len(labels)} names. Give at least a source and "
            "a destination, and a name for each node."
        )
    ((name, uses),) = Counter(labels).most_common(1)
    if uses > 1:
        raise InputError(f"the name {name!r} stands for {uses} nodes. Give each its own.")
    first, *between, last = choose_nodes(labels, source, destination, relays)
    if len(between) > MAX_RELAYS["auto"]:
        raise InputError(
            f"{len(between)} relays are more than the limit of {MAX_RELAYS['auto']}. Name the "
            "likeliest as `relays`."
        )
    everyone = len(between) == len(labels) - 2
    identity = {
        "network.source": labels[first],
        "network.destination": labels[last],
        "network.relays": "all" if everyone else [labels[i] for i in between],
    }
    return labels, [first, *between, last], identity


def check_reachable(linked: Any, names: tuple[str, ...]) -> None:
    def reaches(links: Any) -> bool:
        reached = frontier = np.arange(len(links)) == 0
        while frontier.any():
            frontier = links[frontier].any(axis=0) & ~reached
            reached = reached | frontier
        return bool(reached[-1])

    if not reaches(linked):
        remedy = "Choose other ends or allow more relays."
        if reaches(linked | linked.T):
            remedy = "Links are directed: mirror them if each holds both ways."
        raise InputError(
            f"destination {names[-1]!r} is unreachable: no chain of links leads there from "
            f"{names[0]!r}. {remedy}"
        )


def check_strongest(snr_db: Floats, labels: Sequence[str], first_frame: int = 0) -> None:
    """Of a matrix, or of some frames."""
    if (snr_db > MAX_DB).any():
        *frame, i, j = place = np.argwhere(snr_db > MAX_DB)[0]
        when = f" in frame {first_frame + frame[0]}" if frame else ""
        raise InputError(
            f"the link from {labels[i]!r} to {labels[j]!r} has an SNR of {snr_db[*place]:g} dB"
            f"{when}; the limit is {MAX_DB:g}. Check its value and its unit."
        )
