"""The numbers that a logger writes where it has no level."""

import numpy as np

from relaysweep.readers import links
from relaysweep.readers.content import Quantity
from relaysweep.readers.guess.body import Body
from relaysweep.readers.layout import Roles, Skip
from relaysweep.support.arrays import Array
from relaysweep.support.messages import counted

_SENDING = {"tx", "send", "sent", "transmit"}


def _marked(body: Body, roles: Roles, zero: Array) -> Array:
    """Mark the zeros that another column explains: an RSSI of 0, or a packet that was sent."""
    found = np.zeros(len(zero), bool)
    for head in body.free(roles):
        if head.role == "rssi" and head.unit in (None, "db", "dbm"):
            levels = body.values(head)
            found |= zero & (levels == 0) & (levels < 0).any()
        sending = np.array([cell.lower() in _SENDING for cell in body.cells(head)])
        if zero[sending].all():
            found |= sending
    return found


def find(body: Body, roles: Roles, quantity: Quantity, skipped: dict[int, Skip]) -> dict[int, Skip]:
    """Return by line the rows, not yet `skipped`, whose placeholder would spoil a link's mean."""
    if quantity.unit in ("linear", "w"):
        return {}
    values = body.values(roles["value"])
    lines = np.array([row.line for row in body.rows])
    counts = ~np.isin(lines, list(skipped))
    ends = list(zip(body.cells(roles["from"]), body.cells(roles["to"]), strict=True))

    def shares_a_link_with(rows: Array) -> Array:
        those = {ends[k] for k in np.flatnonzero(rows)}
        return np.array([link in those for link in ends])

    found = np.zeros(len(values), bool)
    if (zero := values == 0).any() and quantity.unit != "dbw":
        found = _marked(body, roles, zero)
        if quantity.kind != "snr":
            found |= zero & shares_a_link_with(abs(values) > 30)
    customary = counts & links.customary(values, quantity)
    real = counts & ~(found | customary | np.isnan(values))
    if customary.any() and real.any():
        averaged = shares_a_link_with(real)
        for value in np.unique(values[customary]):
            gap = abs(values[real] - value).min()
            found |= (values == value) & averaged & (gap > 30)
            if gap >= 20 and (counts & ~found & (values == value)).any():
                doubt = "it is read as a level, but may stand for none"
                body.warn(f"check the value {value:g}: {doubt}")
    skips: dict[int, Skip] = {}
    for value in np.unique(values[found & counts] + 0.0):
        where = lines[found & counts & (values == value)].tolist()
        skips |= dict.fromkeys(where, Skip(f"with a placeholder of {value:g}"))
        body.warn(
            f"check the value {value:g}: it is taken as a placeholder for no level; "
            f"{counted(len(where), 'row')} skipped, from {body.table.row_word} {where[0]}"
        )
    return skips
