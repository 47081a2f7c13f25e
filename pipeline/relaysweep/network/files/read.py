"""`read_network`: from a file to a `Network`."""

import os
import re
import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from relaysweep.arrays import Floats
from relaysweep.errors import InputError, InputWarning
from relaysweep.network.files import binary, links, matrices, positions, unheaded
from relaysweep.network.files.content import Content, Quantity, load
from relaysweep.network.files.header import find_header, parse_quantity
from relaysweep.network.files.numbers import is_number
from relaysweep.network.files.table import TITLE_ROWS, Table, read_table
from relaysweep.network.site import Name, Network, digest
from relaysweep.notes import counted
from relaysweep.settings.values import flag, number, optional
from relaysweep.text import decode


def read_network(
    path: str | os.PathLike[str],
    source: Name | None = None,
    destination: Name | None = None,
    *,
    relays: Sequence[Name] | None = None,
    quantity: str | None = None,
    tx_power_dbm: float = 0.0,
    noise_dbm: float | None = None,
    mirror: bool = False,
) -> Network:
    """Read positions or links. docs/networks.md lists the forms; `.summary` says what was read.

    Args:
        path: a table, a K7 trace, a TOSSIM topology, or a matrix in .npy or .mat; gzipped or not.
        source: its name; the first node by default.
        destination: its name; the last node by default.
        relays: the names of the nodes that may relay; all others by default.
        quantity: "rssi", "gain", "path_loss" or "snr", where the header does not say. Values are
            in dB or dBm, unless "_linear" is appended. "positions" settles a file that could be
            either.
        tx_power_dbm: the transmit power, for gains and path losses.
        noise_dbm: the noise power, for all quantities but the SNR.
        mirror: let a link that is given one way hold both ways.

    Raises:
        ValueError: with the cause, the line and the remedy.
    """
    file = Path(os.path.expanduser(path))
    given = None if quantity is None else parse_quantity(str(quantity))
    power = number("tx_power_dbm", tx_power_dbm, -300, 300)
    noise, mirror = optional(number, "noise_dbm", noise_dbm, -300, 300), flag("mirror", mirror)
    try:
        content = parse(load(file), given)
        ends: dict[str, Any] = {
            "names": content.names,
            "source": source,
            "destination": destination,
            "relays": relays,
        }
        identity: dict[str, Any] = {}
        if content.positions is not None:
            if noise is not None or power or (given and given.kind != "positions"):
                raise InputError(
                    f"it holds {content.form}, to which quantity, noise_dbm and tx_power_dbm do "
                    "not apply. Leave them out, and give the direct link's SNR as snr_db."
                )
            network = Network.from_positions(content.positions, **ends)
        else:
            snr_db, identity = _link_snr(content, power, noise, mirror)
            network = Network.from_links(snr_db, **ends)
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
    for remark in [remark for remark in content.remarks if remark.startswith("check ")]:
        content.remarks.remove(remark)
        warnings.warn(f"{file}: {remark}", InputWarning, stacklevel=2)
    summary = "; ".join([f"{file.name}: {network.summary}, from {content.form}", *content.remarks])
    return replace(
        network, summary=summary, _identity={**network._identity, **identity}, _file=file.name
    )


def parse(raw: bytes, given: Quantity | None) -> Content:
    if raw.startswith(binary.NPY) or (raw.startswith(binary.MAT) and b"MAT-file" in raw[:20]):
        return binary.read(raw, None if given and given.kind == "positions" else given)
    text, encoding = decode(raw, "it")
    table = read_table(text)
    content = _from_table(table, given)
    above = table.rows[:1] * (len(table.rows[0].used) < 3) + table.comments[:TITLE_ROWS]
    unsaid = content.quantity is not None and content.quantity.unit is None
    for row in (
        row for row in above if unsaid and re.search(r"\blinear\b", " ".join(row.cells), re.I)
    ):
        raise InputError(
            f"line {row.line} says linear, so it is ambiguous whether the values are in dB. "
            "Append _linear or _db to quantity."
        )
    width = len(table.rows[-1].cells)
    if rowlike := [
        row
        for row in table.comments
        if len(row.cells) == width and is_number(row.used[-1] if row.used else "")
    ]:
        content.remarks.append(
            f"check the comments: line {rowlike[0].line} looks like data, and is left out"
        )
    content.remarks += [counted(len(table.comments), "comment line")] if table.comments else []
    content.remarks += (
        ["not UTF-8, so read as Windows-1252"] if encoding in ("cp1252", "latin-1") else []
    )
    return content


def _from_table(table: Table, given: Quantity | None) -> Content:
    insisted = given is not None and given.kind == "positions"
    as_links = None if insisted else given
    if not insisted and (matrix := matrices.labelled(table)):
        return matrices.read(table, matrix, given)
    if header := find_header(table):
        edges = header.has("from", "to")
        content = (
            links.with_header(table, header, as_links)
            if edges
            else positions.with_header(table, header)
        )
        above = sum(row.line < header.row.line for row in table.rows[:200])
        content.remarks += [f"{counted(above, 'line')} above the header skipped"] if above else []
        return content
    gains = any(row.cells[0].lower() == "gain" and len(row.used) == 4 for row in table.rows[:4000])
    if gains and table.rows[-1].cells[0].lower() in ("gain", "noise"):
        return links.tossim(table, as_links)
    return unheaded.read(table, given)


def _link_snr(
    content: Content, power: float, noise: float | None, mirror: bool
) -> tuple[Floats, dict[str, Any]]:
    """Each link's mean SNR in dB, and the settings that made it."""
    assert content.links is not None
    assert content.quantity is not None
    values, kind = content.links, content.quantity.kind
    identity = {"digest": digest(content.names, values), "quantity": kind, "mirror": mirror}
    if noise is None and kind != "snr":
        raise InputError(
            f"its values are {kind}, and an SNR also needs the noise power. Give noise_dbm "
            "(--noise-dbm), such as -100."
        )
    remarks = [
        f"quantity {kind}, {'linear' if content.quantity.unit in ('linear', 'w') else 'in dB'}"
    ]
    if kind in ("rssi", "snr") and power:
        remarks.append(
            f"tx_power_dbm is ignored, since the {kind} includes it (snr_db shifts all links)"
        )
    if kind == "snr" and noise is not None:
        remarks.append("noise_dbm is ignored, since the snr includes it")
    power, noise = 0.0 if kind in ("rssi", "snr") else power, 0.0 if kind == "snr" else noise
    assert noise is not None
    level = -values if kind == "path_loss" else values
    if kind != "snr" and (amplifying := int((level > 0).sum())):
        remarks.append(
            f"check the sign: {counted(amplifying, 'link')} would give more than 0 dBm, or amplify"
        )
    if mirror:
        remarks.append(
            f"{counted(int((np.isnan(level) & ~np.isnan(level.T)).sum()), 'link')} mirrored"
        )
        level = np.where(np.isnan(level), level.T, level)
    content.remarks[:0] = remarks
    identity |= {"tx_power_dbm": power, "noise_dbm": noise}
    return level + (power - noise), {f"network.{key}": value for key, value in identity.items()}
