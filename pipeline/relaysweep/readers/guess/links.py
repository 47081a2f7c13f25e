"""Which column of an edge list holds the links' values, and what they are."""

from relaysweep.readers.content import Quantity
from relaysweep.readers.found import Reading, Remark
from relaysweep.readers.guess import packets
from relaysweep.readers.guess.body import Body, Roles
from relaysweep.readers.header import QUANTITIES, Heading, parse_quantity
from relaysweep.readers.layout import LinkColumns
from relaysweep.readers.links import agreed
from relaysweep.readers.numbers import is_value
from relaysweep.readers.request import Ambiguous, Request


def _values(body: Body, roles: Roles, request: Request) -> list[Heading]:
    """Return the columns that could hold the links' values."""
    if "value" in roles:
        return [roles["value"]]
    free = [own for own in body.free(roles) if own != body.index]
    named = [own for own in free if own.role in QUANTITIES]
    asked = [own for own in named if request.quantity and own.role == request.quantity.kind]
    if asked:
        return asked
    if named:
        return [own for own in named if not packets.is_packet_loss(body, own)] or named
    numeric = [
        own
        for own in free
        if own.role is None
        and not packets.counts_packets(own)
        and (own.text or not body.is_headed)
        and all(map(is_value, body.cells(own, 200)))
    ]
    return [own for own in free if own.role == "value"] or numeric


def readings(body: Body, roles: Roles, request: Request) -> list[Reading]:
    """Return a reading for each column of values, and each quantity that it could be."""
    found = []
    for value in _values(body, roles, request)[:4]:
        kinds: list[str | None] = [None]
        if value.role in QUANTITIES:
            if request.quantity and request.quantity.kind != value.role:
                kinds = [value.role]
        elif not request.quantity and not body.table.quantity:
            negative = bool((body.values(value) < 0).any())
            kinds = [kind for kind in QUANTITIES if not (negative and kind == "path_loss")]
        for kind in kinds:
            meaning = f"links with {kind or 'their values'} in the column {body.label(value)}"
            found.append(body.reading(meaning, roles | {"value": value}, kind))
    return found


def _doubt_loss(body: Body, roles: Roles) -> list[Remark]:
    """Warn or ask if the values are headed `loss`, which may be that of the packets."""
    value = roles["value"]
    as_path_loss = body.reading("if it is path loss in dB", roles, "path_loss")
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
        return [Remark(doubt, warning=True, readings=(as_path_loss,))]
    return []


def _quantity(body: Body, roles: Roles, request: Request) -> Quantity:
    """Settle the values' quantity from the heading, the format and the user's option."""
    value, given = roles["value"], request.quantity
    stated = value.quantity if value.role in QUANTITIES else None
    if body.table.quantity and body.table.roles.get("value", value.column) == value.column:
        stated = parse_quantity(body.table.quantity)
    if stated and given and stated.kind != given.kind and "value" in request.columns:
        if not packets.is_bare_loss(value):
            doubt = f"it is read as {given.kind}, but the file says {stated.kind}"
            body.remarks.append(Remark(f"check the quantity: {doubt}", warning=True))
        stated = None
    if stated is None and given is None:
        raise Ambiguous(
            "it does not say what its links' values are. Give their quantity.",
            readings(body, roles, request),
        )
    if stated is None and given is not None:
        stated = value._replace(role=given.kind).quantity  # the heading may still give the unit
    return agreed(stated, given)


def layout(body: Body, roles: Roles, request: Request) -> LinkColumns:
    """Complete the layout of an edge list whose `from` and `to` are known."""
    values = _values(body, roles, request)
    if len(values) != 1:
        problem = "no column of numbers holds the links' values. Add one, or name it in columns."
        if values:
            first, last = body.label(values[0]), body.label(values[-1])
            problem = f"it has the columns {first} and {last}, so it is ambiguous which to use."
        raise Ambiguous(problem, readings(body, roles, request))
    roles = {"from": roles["from"], "to": roles["to"], "value": values[0]}
    if request.quantity is None and not body.table.quantity:
        body.remarks += _doubt_loss(body, roles)
    quantity = _quantity(body, roles, request)
    skipped, doubts = packets.without_link(body, roles, quantity)
    rows, faults = body.checked(list(roles.values()))
    form = body.form("an edge list", roles)
    if body.table.form and not body.is_headed and body.table.roles and not request.columns:
        form = body.table.form
    return LinkColumns(
        form=form,
        rows=rows,
        faults=faults,
        sender=roles["from"].column,
        receiver=roles["to"].column,
        value=roles["value"].column,
        quantity=quantity,
        skipped=skipped,
        remarks=body.remarks + doubts,
    )
