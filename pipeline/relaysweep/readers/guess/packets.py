"""The rows of a packet log that measure no link: nothing arrived, or the value is a placeholder."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from relaysweep.readers.content import Quantity
from relaysweep.readers.found import Remark
from relaysweep.readers.guess.body import Body, Roles
from relaysweep.readers.header import Heading
from relaysweep.readers.layout import Skip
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
_SENDING = {"tx", "send", "sent", "transmit"}
_SENTINELS = (-255, -200, -128, -127, 127, 255)


class _Undelivered(NamedTuple):
    """The rows in which a column says that nothing arrived."""

    column: Heading
    rows: Array  # a mask
    certain: bool  # whether the column surely means that


def _key(own: Heading) -> str:
    return "".join(word for word in own.words if word not in _PADDING)


def _in_percent(own: Heading) -> bool:
    return "%" in own.text or bool({"percent", "percentage", "pct"} & {*own.words})


def counts_packets(own: Heading) -> bool:
    """Whether the column counts packets, and so is no level, whatever `quantity` says."""
    return any(kind.fullmatch(_key(own)) for kind in (_DELIVERED, _LOST_SHARE, _LOST_COUNT, _SENT))


def is_bare_loss(own: Heading) -> bool:
    """Whether the heading says loss, but not of what."""
    return own.role == "path_loss" and _key(own) in ("loss", "pl")


def is_packet_loss(body: Body, own: Heading) -> bool:
    """Whether a bare loss is that of packets: no path loses under 20 dB, no share tops 100%."""
    if not is_bare_loss(own):
        return False
    values = body.values(own, None)
    if (values > 100).any() or (values < 0).any():
        return False
    for other in body.all("rssi"):
        # With a path loss, this would be the transmit power.
        powers = values + body.values(other, None)
        powers = powers[~np.isnan(powers)]
        if len(powers) and np.ptp(powers) > 40:
            return True
    traffic = any(_TRAFFIC & {*other.words} for other in body.headings)
    return _in_percent(own) or bool((values < 20).any()) or (traffic and _key(own) == "loss")


def _amounts(body: Body, own: Heading) -> Array:
    """Return a column's numbers, allowing a percent sign, and taking "false" or "no" for 0."""
    cells = body.cells(own, None)
    words = {cell: cell.lower().removesuffix("%").strip() for cell in set(cells)}
    plain = {cell: "0" if word in ("false", "no") else word for cell, word in words.items()}
    return body.parsed([plain[cell] for cell in cells])


def _undelivered(body: Body, roles: Roles, free: list[Heading]) -> Iterator[_Undelivered]:
    """Yield what each column that counts packets says of rows in which nothing arrived."""
    sent = next((_amounts(body, own) for own in free if _SENT.fullmatch(_key(own))), None)
    if channels := [own for own in free if _BY_CHANNEL.fullmatch(_key(own))]:
        on_none = np.all([_amounts(body, own) == 0 for own in channels], axis=0)
        yield _Undelivered(channels[0], on_none, certain=True)
    for own in free:
        key = _key(own)
        if "_".join(own.words) in _BARE_COUNTS:
            # In a row for each packet, it would be the packet's number.
            if len({*_ends(body, roles)}) == len(body.rows):
                yield _Undelivered(own, _amounts(body, own) == 0, certain=False)
        elif _DELIVERED.fullmatch(key):
            amounts = _amounts(body, own)
            # A bare `rx` may be a node's number, and `rx_rate` is a bit rate.
            counts = own.role is None or (sent is not None and not (amounts > sent).any())
            if counts and own.words != ["rx", "rate"]:
                yield _Undelivered(own, amounts == 0, certain=own.role is None)
        elif _LOST_COUNT.fullmatch(key) and sent is not None and not _in_percent(own):
            yield _Undelivered(own, (_amounts(body, own) == sent) & (sent > 0), certain=True)
        elif _LOST_SHARE.fullmatch(key) or _LOST_COUNT.fullmatch(key):
            if own.words == ["error"] or (own.role and not is_packet_loss(body, own)):
                continue
            amounts = _amounts(body, own)
            percent = _in_percent(own) or any("%" in cell for cell in body.cells(own))
            fractions = bool(((amounts > 0) & (amounts < 1)).any())
            whole = 100 if percent or (amounts > 1).any() else 1
            is_share = percent or not _LOST_COUNT.fullmatch(key)
            certain = is_share and (whole == 100 or fractions)
            yield _Undelivered(own, amounts == whole, certain=certain)


def _ends(body: Body, roles: Roles) -> list[tuple[str, str]]:
    return list(zip(body.cells(roles["from"], None), body.cells(roles["to"], None), strict=True))


def _placeholders(body: Body, roles: Roles, quantity: Quantity) -> Array:
    """Mark the zeros that a sender logs for its own packet, or a receiver for a missed one."""
    zero = body.values(roles["value"], None) == 0
    found = np.zeros(len(zero), bool)
    if not zero.any() or quantity.unit not in (None, "db"):
        return found
    for own in body.free(roles):
        if own.role == "rssi" and own.unit in (None, "db", "dbm"):
            levels = body.values(own, None)
            found |= zero & (levels == 0) & (levels < 0).any()
        sending = np.array([cell.lower() in _SENDING for cell in body.cells(own, None)])
        if zero[sending].all():
            found |= sending
    if quantity.kind != "snr":
        ends = _ends(body, roles)
        far = abs(body.values(roles["value"], None)) > 30
        measured = {link for link, is_far in zip(ends, far, strict=True) if is_far}
        found |= zero & np.array([link in measured for link in ends])
    return found


def _doubts(body: Body, value: Heading, free: list[Heading], kept: Array) -> Iterator[Remark]:
    """Warn of values that may stand for none, and of a column of checksums that is not used."""
    values = body.values(value, None)[kept]
    odd = np.isin(values, _SENTINELS) | ((abs(values) == 99) & (value.role == "snr"))
    for sentinel in sorted({*values[odd].tolist()}):
        if (~odd).any() and not (abs(values[~odd] - sentinel) < 20).any():
            doubt = f"check the value {sentinel:g}: it is read as a level, but may stand for none"
            yield Remark(doubt, warning=True)
    for own in free:
        if own.words == ["crc"] and {*body.cells(own, None)} == {"0", "1"}:
            doubt = f"check the column {own.text!r}: rows count whether their packet passed or not"
            yield Remark(doubt, warning=True)


def without_link(
    body: Body, roles: Roles, quantity: Quantity
) -> tuple[dict[int, Skip], list[Remark]]:
    """Return by line why a row is skipped, and the warnings about that."""
    free = body.free(roles)
    lines = np.array([row.line for row in body.rows])
    skipped: dict[int, Skip] = {}
    remarks = []
    for own, rows, certain in _undelivered(body, roles, free):
        skip = Skip(f"with no packet delivered, by {own.text!r}", undelivered=True)
        skipped |= dict.fromkeys(lines[rows].tolist(), skip)
        if rows.any() and not certain:
            doubt = (
                f"check the column {own.text!r}: "
                f"it is taken to say that nothing arrived in {rows.sum():,} of the rows, "
                "which are skipped. If that is wrong, rename it"
            )
            remarks.append(Remark(doubt, warning=True))
    placeholders = lines[_placeholders(body, roles, quantity)].tolist()
    zeros = [line for line in placeholders if line not in skipped]
    if zeros:
        skipped |= dict.fromkeys(zeros, Skip("with a placeholder of 0", undelivered=False))
        doubt = (
            f"check the zeros: in {len(zeros):,} of the rows, "
            f"from {body.table.row_word} {zeros[0]}, they are taken as placeholders and skipped"
        )
        remarks.append(Remark(doubt, warning=True))
    remarks += _doubts(body, roles["value"], free, ~np.isin(lines, list(skipped)))
    return skipped, remarks
