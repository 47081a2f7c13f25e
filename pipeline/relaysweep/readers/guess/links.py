"""Which column of an edge list holds the links' values, and what they are."""

from relaysweep.readers.content import Quantity
from relaysweep.readers.found import Reading
from relaysweep.readers.guess import frames, packets, placeholders
from relaysweep.readers.guess.body import Body
from relaysweep.readers.header import QUANTITIES, Heading, parse_quantity
from relaysweep.readers.layout import EdgeList, Roles
from relaysweep.readers.links import agreed
from relaysweep.readers.numbers import is_value
from relaysweep.readers.request import Ambiguous, Request


def _value(body: Body, roles: Roles, request: Request) -> Heading:
    """Return the column of the links' values, or ask."""
    free = [head for head in body.free(roles) if head != body.index]
    levels = [head for head in free if head.role in QUANTITIES]
    headed = (
        [head for head in levels if request.quantity and head.role == request.quantity.kind]
        or [head for head in levels if not packets.is_packet_loss(body, head)]
        or levels
        or [head for head in free if head.role == "value"]
    )
    if len(headed) > 1:
        raise Ambiguous(
            f"it has the columns {headed[0].text!r} and {headed[-1].text!r}, "
            "so it is ambiguous which to use.",
            [body.reading(f"values from {head.text!r}", {"value": head}) for head in headed[:4]],
        )
    found = headed or [
        head
        for head in free
        if head.role is None
        and not packets.counts_packets(head)
        and (head.text or not body.is_headed)
        and all(map(is_value, body.cells(head)[:200]))
    ]
    if len(found) != 1:
        raise body.unplaced("no column of numbers is headed as the links' values.")
    return found[0]


def _doubt_loss(body: Body, value: Heading) -> None:
    """Warn or ask if the values are headed `loss`, which may be that of the packets."""
    as_path_loss = Reading("if it is path loss in dB", {"quantity": "path_loss"})
    if packets.is_packet_loss(body, value):
        raise Ambiguous(
            f"the column {value.text!r} is ambiguous: "
            "it looks like packet loss, from which no SNR follows. "
            "In that case, add a column of rssi, gain, path loss or snr.",
            [as_path_loss],
        )
    values = body.values(value)
    if packets.is_bare_loss(value) and not (values > 100).any() and (abs(values) < 40).any():
        doubt = f"check the column {value.text!r}: it is read as path loss, not as packet loss"
        body.warn(doubt, as_path_loss)


def _quantity(body: Body, value: Heading, request: Request) -> Quantity:
    """Settle the values' quantity from the heading, the format and the user's option."""
    given, table = request.quantity, body.table
    if given is None and not table.quantity:
        _doubt_loss(body, value)
    stated = value.quantity if value.role in QUANTITIES else None
    if table.quantity and table.roles.get("value", value.column) == value.column:
        stated = parse_quantity(table.quantity)
    if stated and given and stated.kind != given.kind and "value" in request.columns:
        if not packets.is_bare_loss(value):
            doubt = f"it is read as {given.kind}, but the file says {stated.kind}"
            body.warn(f"check the quantity: {doubt}")
        stated = None
    if given and not stated:
        stated = value._replace(role=given.kind).quantity  # the heading may still give the unit
    return agreed(stated, given, f"the values in the column {body.label(value)}")


def layout(body: Body, roles: Roles, request: Request) -> EdgeList:
    """Complete the layout of an edge list whose `from` and `to` are known."""
    of_frames = frames.columns(body, roles) if request.frames else {}
    value = roles.get("value") or _value(body, roles | of_frames, request)
    roles = {"from": roles["from"], "to": roles["to"], "value": value, **of_frames}
    quantity = _quantity(body, value, request)
    skipped = packets.undelivered(body, roles)
    skipped |= placeholders.find(body, roles, quantity, skipped)
    found = body.columns("an edge list", roles)
    if body.table.form and not body.is_headed and body.table.roles and not request.columns:
        found.form = body.table.form
    column = next((head.text for head in frames.headed(body, roles)), None)
    return EdgeList(**vars(found), quantity=quantity, skipped=skipped, frame_column=column)
