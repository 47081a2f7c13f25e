"""Links' values: their quantity, their unit and the SNR that follows."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from relaysweep.network.nodes import MAX_DB, choose_nodes
from relaysweep.network.site import digest
from relaysweep.readers.content import Links, Quantity
from relaysweep.readers.found import Reading, Remark
from relaysweep.readers.header import QUANTITIES
from relaysweep.readers.request import Ambiguous, Request, warning
from relaysweep.support.arrays import Array, Floats
from relaysweep.support.errors import InputError
from relaysweep.support.messages import counted

IMPOSSIBLE = "which no link has. Check its sign and unit; for no link, leave the value empty."


def agreed(
    stated: Quantity | None, given: Quantity | None, values: str, others: Sequence[Reading] = ()
) -> Quantity:
    """Combine the quantity that the file states for its `values` with the user's, or ask."""
    quantity = stated or given
    if quantity is None:
        kinds = [Reading(f"links of {kind}", {"quantity": kind}) for kind in QUANTITIES]
        problem = f"it does not say what {values} are. Give their quantity."
        raise Ambiguous(problem, [*kinds, *others])
    if given is None:
        return quantity
    if quantity.kind != given.kind or len({quantity.unit, given.unit} - {None}) > 1:
        raise InputError(
            f"its header says {quantity.kind} ({quantity.unit or 'dB'}), "
            "and quantity says otherwise. Leave quantity out, or fix the header."
        )
    return Quantity(quantity.kind, quantity.unit or given.unit)


def unit_readings(kind: str) -> list[Reading]:
    """Return the readings for values that may be linear or in dB."""
    return [
        Reading("if linear", {"quantity": f"{kind}_linear"}),
        Reading("if in dB", {"quantity": f"{kind}_db"}),
    ]


def in_db(values: Floats, quantity: Quantity) -> Floats:
    """Convert values to dB or dBm, with NaN for no link."""
    known = values[np.isfinite(values)]
    fractions = known.any() and ((known >= 0) & (known <= 1)).all()
    if fractions and quantity.unit is None and quantity.kind != "snr":
        raise Ambiguous(
            "all its values lie between 0 and 1, so it is ambiguous whether they are in dB.",
            unit_readings(quantity.kind),
        )
    if quantity.unit in ("linear", "w"):
        if (values < 0).any():
            raise InputError("it has negative values, which no linear power is. Check the unit.")
        with np.errstate(divide="ignore"):
            values = 10 * np.log10(values)
    values = values + (30 if quantity.unit in ("dbw", "w") else 0)
    no_link = np.inf if quantity.kind == "path_loss" else -np.inf
    return np.where(values == no_link, np.nan, values)


def impossible(values: Floats, quantity: Quantity) -> Array:
    """Mark the levels that no link has: they stand for "no reading", or have lost their sign."""
    return (abs(values) > MAX_DB) | ((values > 40) & (quantity.kind == "rssi"))


def customary(values: Floats, quantity: Quantity) -> Array:
    """Mark the ends of a byte's range, and whole numbers beyond what a receiver measures."""
    beyond = abs(values) >= (99 if quantity.kind == "snr" else 200)
    # Larger ones are refused as impossible.
    return np.isin(values, (-128, -127, 127)) | (beyond & (abs(values) <= 300) & (values % 1 == 0))


def unused(names: list[str], request: Request) -> set[str]:
    """Return the nodes that `relays` leaves out."""
    used = choose_nodes(names, request.source, request.destination, request.relays)
    return {*names} - {names[k] for k in used}


def despite_unused(read: Callable[[set[str]], Links], names: list[str], request: Request) -> Links:
    """Read all links. After a fault, read them again without those of the nodes not in use."""
    try:
        return read(set())
    except InputError as fault:
        if request.relays is None or len(names) < 2:
            raise
        try:
            left_out = unused(names, request)
        except InputError:  # the fault may be what hides the name
            raise fault from None
        return read(left_out)


def budget(
    quantity: Quantity, power: float, noise: float | None, *, mirror: bool
) -> tuple[dict[str, Any], list[Remark]]:
    """Return the settings that turn the levels into SNRs, and remarks on those."""
    kind = quantity.kind
    if noise is None and kind != "snr":
        raise InputError(
            f"its values are {kind}, and an SNR also needs the noise power. "
            "Give noise_dbm (--noise-dbm), such as -100."
        )
    linear = quantity.unit in ("linear", "w")
    remarks = [Remark(f"quantity {kind}, {'linear' if linear else 'in dB'}")]
    if kind in ("rssi", "snr") and power:
        ignored = f"tx_power_dbm is ignored, since the {kind} includes it (snr_db shifts all links)"
        remarks.append(Remark(ignored))
        power = 0.0
    if kind == "snr" and noise is not None:
        remarks.append(Remark("noise_dbm is ignored, since the snr includes it"))
    if kind == "snr" or noise is None:
        noise = 0.0
    return {"quantity": kind, "mirror": mirror, "tx_power_dbm": power, "noise_dbm": noise}, remarks


def doubts(gain: Floats, quantity: Quantity, mirrored: int | None) -> list[Remark]:
    """Of the links (from, to) as the file has them. `mirrored` is None without that option."""
    remarks, linked = [], gain > -np.inf
    amplifying = int((gain > 0).sum())
    if quantity.kind != "snr" and amplifying:
        doubt = f"{counted(amplifying, 'link')} would give more than 0 dBm, or amplify"
        remarks.append(warning(f"check the sign: {doubt}"))
    if mirrored is not None:
        remarks.append(Remark(f"{counted(mirrored, 'link')} mirrored"))
    elif linked.sum() > 1 and not (linked & linked.T).any():
        doubt = "check the directions: no link has a reverse, and each is taken to hold one way"
        remarks.append(warning(doubt, Reading("if they hold both ways", {"mirror": True})))
    return remarks


def link_snr(
    links: Links, power: float, noise: float | None, *, mirror: bool
) -> tuple[Floats, dict[str, Any], list[Remark]]:
    """Return each link's mean SNR in dB, the settings that made it, and remarks on those."""
    settings, remarks = budget(links.quantity, power, noise, mirror=mirror)
    level = -links.values if links.quantity.kind == "path_loss" else links.values
    digested = links.values.copy()
    mirrored = ~np.isnan(level.T) & np.isnan(level) & mirror
    for link in links.failed:
        if mirrored[link]:
            mirrored[link] = False
            digested[link] = np.inf  # the digest must tell it from a link that is not listed
    remarks += doubts(level, links.quantity, int(mirrored.sum()) if mirror else None)
    offset = settings["tx_power_dbm"] - settings["noise_dbm"]
    settings = {"digest": digest(links.names, digested)} | settings
    return np.where(mirrored, level.T, level) + offset, settings, remarks
