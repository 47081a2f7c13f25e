"""Links' values: their quantity, their unit and the SNR that follows."""

from typing import Any

import numpy as np

from relaysweep.network.site import MAX_DB, choose_nodes, digest
from relaysweep.readers.content import Links, Quantity
from relaysweep.readers.found import Reading, Remark
from relaysweep.readers.header import QUANTITIES
from relaysweep.readers.request import Ambiguous, Request
from relaysweep.support.arrays import Array, Floats
from relaysweep.support.errors import InputError
from relaysweep.support.messages import counted

IMPOSSIBLE = "which no link has. Check its sign and unit; for no link, leave the value empty."


def agreed(stated: Quantity | None, given: Quantity | None) -> Quantity:
    """Combine the quantity that the file states with the one that the user gives."""
    if stated and given:
        units_differ = stated.unit and given.unit and stated.unit != given.unit
        if stated.kind != given.kind or units_differ:
            raise InputError(
                f"its header says {stated.kind} ({stated.unit or 'dB'}), "
                "and quantity says otherwise. Leave quantity out, or fix the header."
            )
        return Quantity(stated.kind, stated.unit or given.unit)
    quantity = stated or given
    if quantity is None:
        raise Ambiguous(
            "it does not say what its values are. Give their quantity.",
            [Reading(f"links of {kind}", {"quantity": kind}) for kind in QUANTITIES],
        )
    return quantity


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


def left_out(names: list[str], request: Request, fault: InputError) -> set[str]:
    """Return the nodes not in use, whose faults do not matter. Raise `fault` without `relays`."""
    if request.relays is None or len(names) < 2:
        raise fault
    try:
        used = choose_nodes(names, request.source, request.destination, request.relays)
    except InputError:  # the fault may be what hides the name
        raise fault from None
    return {*names} - {names[k] for k in used}


def link_snr(
    links: Links, power: float, noise: float | None, *, mirror: bool
) -> tuple[Floats, dict[str, Any], list[Remark]]:
    """Return each link's mean SNR in dB, the settings that made it, and remarks on those."""
    kind = links.quantity.kind
    if noise is None and kind != "snr":
        raise InputError(
            f"its values are {kind}, and an SNR also needs the noise power. "
            "Give noise_dbm (--noise-dbm), such as -100."
        )
    linear = links.quantity.unit in ("linear", "w")
    remarks = [Remark(f"quantity {kind}, {'linear' if linear else 'in dB'}")]
    if kind in ("rssi", "snr") and power:
        ignored = f"tx_power_dbm is ignored, since the {kind} includes it (snr_db shifts all links)"
        remarks.append(Remark(ignored))
        power = 0.0
    if kind == "snr" and noise is not None:
        remarks.append(Remark("noise_dbm is ignored, since the snr includes it"))
    if kind == "snr" or noise is None:
        noise = 0.0
    level = -links.values if kind == "path_loss" else links.values
    amplifying = int((level > 0).sum())
    if kind != "snr" and amplifying:
        doubt = f"{counted(amplifying, 'link')} would give more than 0 dBm, or amplify"
        remarks.append(Remark(f"check the sign: {doubt}", warning=True))
    linked = ~np.isnan(level)
    digested = links.values.copy()
    if mirror:
        mirrored = linked.T & ~linked
        for link in links.failed:
            if mirrored[link]:
                mirrored[link] = False
                digested[link] = np.inf  # the digest must tell it from a link that is not listed
        remarks.append(Remark(f"{counted(int(mirrored.sum()), 'link')} mirrored"))
        level = np.where(mirrored, level.T, level)
    elif linked.sum() > 1 and not (linked & linked.T).any():
        doubt = "check the directions: no link has a reverse, and each is taken to hold one way"
        both_ways = Reading("if they hold both ways", {"mirror": True})
        remarks.append(Remark(doubt, warning=True, readings=(both_ways,)))
    settings = {
        "digest": digest(links.names, digested),
        "quantity": kind,
        "mirror": mirror,
        "tx_power_dbm": power,
        "noise_dbm": noise,
    }
    return level + (power - noise), settings, remarks
