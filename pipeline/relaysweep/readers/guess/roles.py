"""Which column plays which role, from the user's word, the format's and the headings."""

import re

from relaysweep.readers.guess import headers, links, positions
from relaysweep.readers.guess.body import Body
from relaysweep.readers.header import QUANTITIES, Heading
from relaysweep.readers.layout import Columns, Roles
from relaysweep.readers.request import Request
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
    named = [head for head in free if head.role == role]
    if named or role not in _HINTS:
        return named
    return [head for head in free if not head.role and _HINTS[role].fullmatch(" ".join(head.words))]


def _can_fill(body: Body, pair: tuple[str, str], fixed: Roles) -> bool:
    first, second = (_candidates(body, role, fixed) for role in pair)
    return any(one != other for one in first for other in second)


def _filled(body: Body, pair: tuple[str, str], fixed: Roles) -> Roles:
    """Add a pair of roles that can be filled to the fixed ones, or ask which column is meant."""
    found = {role: body.only(role, _candidates(body, role, fixed)) for role in pair}
    return fixed | {role: head for role, head in found.items() if head}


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
    return {
        role: head for role, head in given.items() if role in kept and head not in chosen.values()
    }


def _holds_links(body: Body, request: Request) -> bool:
    """Whether a table with headings of both positions and links is an edge list.

    A list of sites may have a column `source`, and a packet log may give coordinates.
    """
    names = body.all("name", "id")
    ends = {cell for head in body.all(*_ENDS) for cell in body.cells(head)}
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
        if fixed.keys() & {*pair} or (pair == _ENDS and ("value" in fixed or request.frames)):
            return pair if _can_fill(body, pair, fixed) else None
    found = [pair for pair in _PAIRS if body.has(*pair) and _can_fill(body, pair, fixed)]
    found = found or [pair for pair in _PAIRS if _can_fill(body, pair, fixed)]
    if _ENDS in found and not fixed and (len(found) == 1 or _holds_links(body, request)):
        return _ENDS
    return next((pair for pair in found if pair != _ENDS), None)


def _neighbour_table(body: Body, fixed: Roles) -> Roles | None:
    """Read columns of a node and its neighbour as links, and warn of their direction."""
    nodes = body.all("name", "id")
    neighbours = [head for head in body.headings if _NEIGHBOUR.fullmatch(" ".join(head.words))]
    if len(nodes) != 1 or len(neighbours) != 1 or fixed.keys() - {"value"}:
        return None
    node, neighbour = nodes[0], neighbours[0]
    body.warn(
        f"check the direction: {node.text!r} is taken to send, and {neighbour.text!r} to hear",
        body.reading("for the other way", {"from": neighbour, "to": node}),
    )
    return fixed | {"from": node, "to": neighbour}


def assign(body: Body, request: Request) -> Columns:
    """Find the layout of a table from its headings, and the columns that the user has chosen."""
    if not body.rows:
        raise InputError("it has no rows below its header. Give a source and a destination.")
    chosen = {role: head for role, head in body.pinned.items() if not role.startswith("frame")}
    fixed = _format_roles(body, chosen) | chosen
    if not body.is_headed:
        body.pinned = fixed | body.pinned
    pair = _pair(body, fixed, request)
    roles = _filled(body, pair, fixed) if pair else _neighbour_table(body, fixed)
    if not roles and request.columns:
        given = ", ".join(request.columns)
        raise body.unplaced(f"columns gives only {given}, and nothing says the rest.")
    if not roles:
        matrix = " (a matrix needs the same names on top and at the side)" if body.header else ""
        raise body.unplaced(f"{body.header_place} is not understood{matrix}.")
    headers.doubt_first_row(body, roles, settled=True)
    if "from" in roles:
        return links.layout(body, roles, request)
    if pair == _PLANAR and not fixed.keys() & {*_PLANAR} and _can_fill(body, _GEOGRAPHIC, fixed):
        geographic = fixed | {role: _candidates(body, role, fixed)[0] for role in _GEOGRAPHIC}
        if positions.prefers_degrees(body, roles, geographic, request):
            roles = _filled(body, _GEOGRAPHIC, fixed)
    return positions.layout(body, roles, request)
