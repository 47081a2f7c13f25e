"""The rows of a packet log that say that nothing arrived."""

import re
from collections.abc import Iterator

import numpy as np

from relaysweep.readers.guess.body import Body
from relaysweep.readers.header import Heading
from relaysweep.readers.layout import Roles, Skip
from relaysweep.readers.numbers import lenient
from relaysweep.support.arrays import Array

# These match a heading's words, run together, without those of `_PADDING`.
_PADDING = {"mean", "avg", "average", "link", "total", "num", "n", "nb", "no", "number", "of"}
_PADDING |= {"packet", "packets", "pkt", "pkts", "frame", "frames", "count", "cnt", "msgs"}
_PADDING |= {"ratio", "rate", "percent", "percentage", "pct", "prob", "probability", "fraction"}
_DELIVERED = re.compile(
    r"pdr|prr|psr|(packet)?(delivery|reception|success)(ratio|rate)?|successes|delivered|"
    r"(n|num|packets?|pkts?)?(received|recv|rcvd|recvd)|rx(ok|count|packets|pkts)|[nd]?rx|crcok"
)
_BY_CHANNEL = re.compile(r"(pdr|prr)(ch|channel)?\d+")
_BARE_COUNTS = {"count", "packets", "pkts", "samples", "packet_count", "n_packets", "num_packets"}
_LOST_SHARE = re.compile(r"per|plr|fer|(packet|pkt)?loss(rate|ratio)?|error")
_LOST_COUNT = re.compile(r"lost|dropped|missed|failed")
_SENT = re.compile(r"sent|tx|transmitted|txcount|expected")
_TRAFFIC = {"bandwidth", "bw", "delay", "latency", "jitter", "rtt", "throughput"}


def _key(head: Heading) -> str:
    return "".join(word for word in head.words if word not in _PADDING)


def _in_percent(head: Heading) -> bool:
    return "%" in head.text or bool({"percent", "percentage", "pct"} & {*head.words})


def counts_packets(head: Heading) -> bool:
    """Whether the column counts packets, and so is no level, whatever `quantity` says."""
    return any(kind.fullmatch(_key(head)) for kind in (_DELIVERED, _LOST_SHARE, _LOST_COUNT, _SENT))


def is_bare_loss(head: Heading) -> bool:
    """Whether the heading says loss, but not of what."""
    return head.role == "path_loss" and _key(head) in ("loss", "pl")


def is_packet_loss(body: Body, head: Heading) -> bool:
    """Whether a bare loss is that of packets: no path loses under 20 dB, no share tops 100%."""
    if not is_bare_loss(head):
        return False
    values = body.values(head)
    if (values > 100).any() or (values < 0).any():
        return False
    for other in body.all("rssi"):
        # With a path loss, this would be the transmit power.
        powers = values + body.values(other)
        powers = powers[~np.isnan(powers)]
        if len(powers) and np.ptp(powers) > 40:
            return True
    traffic = any(_TRAFFIC & {*other.words} for other in body.headings)
    return _in_percent(head) or bool((values < 20).any()) or (traffic and _key(head) == "loss")


def _amounts(body: Body, head: Heading) -> Array:
    """Return a column's numbers, allowing a percent sign, and taking "false" or "no" for 0."""
    cells = body.cells(head)
    words = {cell: cell.lower().removesuffix("%").strip() for cell in set(cells)}
    plain = {cell: "0" if word in ("false", "no") else word for cell, word in words.items()}
    return lenient([plain[cell] for cell in cells])


def _signs(body: Body, roles: Roles) -> Iterator[tuple[Heading, Array, bool]]:
    """Yield each column that counts packets, its rows with none, and whether that is certain."""
    free = body.free(roles)
    sent = next((_amounts(body, head) for head in free if _SENT.fullmatch(_key(head))), None)
    if channels := [head for head in free if _BY_CHANNEL.fullmatch(_key(head))]:
        yield channels[0], np.all([_amounts(body, head) == 0 for head in channels], axis=0), True
    for head in free:
        key = _key(head)
        if "_".join(head.words) in _BARE_COUNTS:
            links = zip(body.cells(roles["from"]), body.cells(roles["to"]), strict=True)
            if len({*links}) == len(body.rows):  # else it may be a packet's number
                yield head, _amounts(body, head) == 0, False
        elif _DELIVERED.fullmatch(key):
            amounts = _amounts(body, head)
            # A bare `rx` may be a node's number, and `rx_rate` is a bit rate.
            counts = head.role is None or (sent is not None and not (amounts > sent).any())
            if counts and head.words != ["rx", "rate"]:
                yield head, amounts == 0, head.role is None
        elif _LOST_COUNT.fullmatch(key) and sent is not None and not _in_percent(head):
            yield head, (_amounts(body, head) == sent) & (sent > 0), True
        elif _LOST_SHARE.fullmatch(key) or _LOST_COUNT.fullmatch(key):
            if head.words == ["error"] or (head.role and not is_packet_loss(body, head)):
                continue
            amounts = _amounts(body, head)
            percent = _in_percent(head) or any("%" in cell for cell in body.cells(head))
            fractions = bool(((amounts > 0) & (amounts < 1)).any())
            whole = 100 if percent or (amounts > 1).any() else 1
            is_share = percent or not _LOST_COUNT.fullmatch(key)
            yield head, amounts == whole, is_share and (whole == 100 or fractions)
        elif head.words == ["crc"] and {*body.cells(head)} == {"0", "1"}:
            body.warn(f"check the column {head.text!r}: rows count whether they passed it or not")


def undelivered(body: Body, roles: Roles) -> dict[int, Skip]:
    """Return by line the rows in which no packet arrived."""
    lines = np.array([row.line for row in body.rows])
    skipped: dict[int, Skip] = {}
    for head, rows, certain in _signs(body, roles):
        skip = Skip(f"with no packet delivered, by {head.text!r}", undelivered=True)
        skipped |= dict.fromkeys(lines[rows].tolist(), skip)
        if rows.any() and not certain:
            body.warn(
                f"check the column {head.text!r}: it is taken to say that nothing arrived in "
                f"{rows.sum():,} of the rows, which are skipped. If that is wrong, rename it"
            )
    return skipped
