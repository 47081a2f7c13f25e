"""Which column plays which role, from the user's word, the format's and the headings."""

import itertools
import re
from collections.abc import Iterator

from relaysweep.readers.found import Reading, Remark
from relaysweep.readers.guess import headers, links, positions
from relaysweep.readers.guess.body import Body, Roles
from relaysweep.readers.header import QUANTITIES, Heading
from relaysweep.readers.layout import Layout
from relaysweep.readers.numbers import is_name
from relaysweep.readers.request import Ambiguous, Request
from relaysweep.support.errors import InputError

_PLANAR, _GEOGRAPHIC, _ENDS = ("x", "y"), ("lat", "lon"), ("from", "to")
_PAIRS = (_PLANAR, _GEOGRAPHIC, _ENDS)
_OF_LINKS = {*_ENDS, "value"}
# Headings that only hint at a role. They count where none names it.
_HINTS = {
    "lat": re.compile(r"(.* )?lat(itude)?( .*)?"),
    "lon": re.compile(r"(.* )?(lon|lng|longitude|long)( .*)?"),
    "from": re.compile(r"(src|source|from|tx|sender) ?(mac|id|node|addr|address|eui)"),
    "to": re.compile(r"(dst|dest|destination|target|to|rx) ?(mac|id|node|addr|address|eui)"),
}
_NEIGHBOUR = re.compile(r"(neighbou?r|nbr|peer) ?(mac|id|node|name|addr|address)?")


def _candidates(body: Body, role: str, fixed: Roles) -> list[Heading]:
    """Return the columns that could play the role: those that name it, else those that hint."""
    if role in fixed:
        return [fixed[role]]
    free = body.free(fixed)
    named = [own for own in free if own.role == role]
    if named or role not in _HINTS:
        return named
    return [own for own in free if not own.role and _HINTS[role].fullmatch(" ".join(own.words))]


def _choices(body: Body, pair: tuple[str, str], fixed: Roles) -> list[Roles]:
    """Return each way to add the pair of roles to the fixed ones."""
    first, second = (_candidates(body, role, fixed)[:3] for role in pair)
    return [
        fixed | dict(zip(pair, both, strict=True))
        for both in itertools.product(first, second)
        if both[0] != both[1]
    ]


def _readings(body: Body, roles: Roles, request: Request) -> list[Reading]:
    if "from" in roles:
        return links.readings(body, roles, request)
    return positions.readings(body, roles, request)


def _only(body: Body, pair: tuple[str, str], fixed: Roles, request: Request) -> Roles:
    """Return the one way to fill the pair of roles, or ask which is meant."""
    choices = _choices(body, pair, fixed)
    if len(choices) > 1:
        role = next(role for role in pair if len(_candidates(body, role, fixed)) > 1)
        one, other = _candidates(body, role, fixed)[:2]
        raise Ambiguous(
            f"{body.header_place} is ambiguous: "
            f"{one.text!r} and {other.text!r} both look like {role}.",
            [reading for own in choices for reading in _readings(body, own, request)],
        )
    return choices[0]


def _format_roles(body: Body, chosen: Roles) -> Roles:
    """Return the roles that the format fixes, as far as they go with those that the user chose."""
    given = {role: body.headings[column] for role, column in body.table.roles.items()}
    if not chosen:
        return given
    if chosen.keys() & _OF_LINKS:
        kept = _OF_LINKS
    elif chosen.keys() & {*_PLANAR}:
        kept = {"name", *_PLANAR}
    elif chosen.keys() & {*_GEOGRAPHIC}:
        kept = {"name", *_GEOGRAPHIC}
    else:
        kept = given.keys() - _OF_LINKS
    return {role: own for role, own in given.items() if role in kept and own not in chosen.values()}


def _holds_links(body: Body, request: Request) -> bool:
    """Whether a table with headings of both positions and links is an edge list.

    A list of sites may have a column `source`, and a packet log may give coordinates.
    """
    names = body.all("name", "id")
    ends = {cell for own in body.all(*_ENDS) for cell in body.cells(own, None)}
    if request.wants_positions or not body.has(*_ENDS) or (names and not request.ends <= ends):
        return False
    senders, receivers = ({*body.cells(body.all(role)[0])} for role in _ENDS)
    if request.quantity or body.all(*QUANTITIES):
        return True
    if body.has("value") and senders & receivers:
        return True
    return not any(map(body.could_name, names))


def _pair(body: Body, fixed: Roles, request: Request) -> tuple[str, str] | None:
    """Return the two roles that make the table what it is, if its columns can play them."""
    for pair in _PAIRS:
        if fixed.keys() & {*pair} or (pair == _ENDS and "value" in fixed):
            return pair if _choices(body, pair, fixed) else None
    found = [pair for pair in _PAIRS if body.has(*pair) and _choices(body, pair, fixed)]
    found = found or [pair for pair in _PAIRS if _choices(body, pair, fixed)]
    if _ENDS in found and not fixed and (len(found) == 1 or _holds_links(body, request)):
        return _ENDS
    return next((pair for pair in found if pair != _ENDS), None)


def _neighbour_table(body: Body, fixed: Roles, request: Request) -> Roles | None:
    """Read columns of a node and its neighbour as links, and warn of their direction."""
    nodes = body.all("name", "id")
    neighbours = [own for own in body.headings if _NEIGHBOUR.fullmatch(" ".join(own.words))]
    if len(nodes) != 1 or len(neighbours) != 1 or fixed.keys() - {"value"}:
        return None
    node, neighbour = nodes[0], neighbours[0]
    turned = links.readings(body, fixed | {"from": neighbour, "to": node}, request)
    doubt = f"check the direction: {node.text!r} is taken to send, and {neighbour.text!r} to hear"
    body.remarks.append(Remark(doubt, warning=True, readings=tuple(turned)))
    return fixed | {"from": node, "to": neighbour}


def _likely(body: Body, fixed: Roles, request: Request) -> Iterator[Roles]:
    """Yield the roles that the cells alone suggest. These are offered, and never assumed."""
    free = [own for own in body.headings[:60] if own not in fixed.values() and own != body.index]
    names = {own: {*body.cells(own)} for own in [*free, *fixed.values()]}
    named = [own for own in names if all(map(is_name, names[own] - {""}))]
    if not request.wants_positions and fixed.keys() <= _OF_LINKS:
        for sender, receiver in itertools.permutations(named, 2):
            roles = {"from": sender, "to": receiver}
            agrees = all(fixed.get(role, own) == own for role, own in roles.items())
            against = sender.role == "to" or receiver in _candidates(body, "from", {})
            if agrees and not against and names[sender] & names[receiver]:
                yield fixed | roles
    if request.quantity or fixed.keys() & _OF_LINKS:
        return
    numeric = [own for own in free if body.is_numeric(own) and own.role in (None, "x", "y")]
    fractional = [own for own in numeric if own not in named]
    axes = fractional if len(fractional) > 1 else numeric
    if fixed.keys() <= {"name", "z"}:
        for first, second in itertools.pairwise(axes[:4]):
            yield fixed | {"x": first, "y": second}
    for pair in (_PLANAR, _GEOGRAPHIC):
        lacking = [role for role in pair if role not in fixed]
        if len(lacking) == 1:
            for own in numeric[:4]:
                yield fixed | {lacking[0]: own}


def not_understood(body: Body, fixed: Roles, request: Request) -> InputError:
    """Return the error for a table whose roles are unknown, with the likely readings."""
    readings = [
        reading
        for roles in itertools.islice(_likely(body, fixed, request), 6)
        for reading in _readings(body, roles, request)
    ]
    texts = ", ".join(own.text for own in body.headings if own.text)[:400]
    if request.columns:
        problem = f"columns gives only {', '.join(request.columns)}, and nothing says the rest."
    elif body.is_headed:
        problem = f"{body.header_place} is not understood: {texts!r}."
    else:
        problem = (
            f"it has no header, and its {len(body.rows):,} rows of {len(body.headings)} cells, "
            f"from {body.table.place(body.rows[0])}, are no square matrix."
        )
    remedy = "With columns, say which are x and y, or lat and lon, or from, to and value."
    if body.table.headings is None and body.header and not request.columns:
        remedy += " A matrix needs the same names along its top and down its side."
    return Ambiguous(f"{problem} {remedy}", readings[:16])


def assign(body: Body, request: Request, chosen: Roles) -> Layout:
    """Find the layout of a table from its headings, and the columns that the user has `chosen`."""
    if not body.rows:
        raise InputError("it has no rows below its header. Give a source and a destination.")
    fixed = _format_roles(body, chosen) | chosen
    pair = _pair(body, fixed, request)
    if pair:
        roles = _only(body, pair, fixed, request)
    elif neighbours := _neighbour_table(body, fixed, request):
        roles = neighbours
    else:
        raise not_understood(body, fixed, request)
    body.remarks += headers.doubt_first_row(body, roles, settled=True)
    if "from" in roles:
        return links.layout(body, roles, request)
    settled = bool(chosen.keys() & {*_PLANAR, *_GEOGRAPHIC})
    if pair == _PLANAR and not fixed.keys() & {*_PLANAR}:
        geographic = _choices(body, _GEOGRAPHIC, fixed)
        if geographic and positions.prefers_degrees(body, roles, geographic[0], request):
            roles = _only(body, _GEOGRAPHIC, fixed, request)
    return positions.layout(body, roles, request, settled=settled)
