"""The names and heights that go with a table's coordinates, and the doubts about them."""

from collections.abc import Iterator

import numpy as np

from relaysweep.readers.found import Reading
from relaysweep.readers.guess import degrees
from relaysweep.readers.guess.body import Body
from relaysweep.readers.guess.degrees import Degrees
from relaysweep.readers.header import Heading
from relaysweep.readers.layout import Columns, Roles
from relaysweep.readers.request import Ambiguous, Request

_HEIGHT_WORDS = {"z", "h", "alt", "ele", "hgt", "ht", "agl", "asl", "amsl", "masl", "depth"}
_HEIGHT_STEMS = ("height", "altitud", "elev", "höhe", "hoehe", "hauteur", "altura", "hoogte")
_AXES = {"x", "y", "lat", "lon"}


def _name(body: Body, roles: Roles, request: Request) -> Heading | None:
    """Return the column that names the nodes, if there is one."""
    free = body.free(roles)
    if headed := [head for role in ("name", "id") for head in free if head.role == role]:
        return headed[0]
    # An unknown first column holds names, or the index that pandas and R write.
    first = body.headings[0]
    customary = body.header is not None and not request.columns
    # The order of a record's fields means little, so there it must be what the user calls them.
    plausible = body.could_name(first) and (
        not body.table.headings
        or first.text == "index"
        or bool(request.ends and request.ends <= {*body.cells(first)})
    )
    return first if first in free and first.role is None and (customary or plausible) else None


def _heights(body: Body, roles: Roles) -> list[Heading]:
    """Return the unused columns that are headed as the height."""
    found = [head for head in body.free(roles) if head.role in ("z", "height")]
    return [head for head in found if head.role == "z"] or found


def _like_heights(body: Body, roles: Roles) -> Iterator[Heading]:
    """Yield the unused columns whose headings suggest a height, and whose values vary."""
    for head in body.free(roles):
        text = head.text.lower()
        worded = _HEIGHT_WORDS & {*head.words} or any(stem in text for stem in _HEIGHT_STEMS)
        third_of_a_list = text.endswith(".3") and "z" not in roles
        if worded or third_of_a_list:
            values = body.values(head)
            if len({*values[~np.isnan(values)].tolist()}) > 1:
                yield head


def _completed(body: Body, roles: Roles, request: Request) -> Roles:
    """Add the name and, unless the user has named the coordinates, the height."""
    roles = {role: head for role, head in roles.items() if not (role == "z" and request.flat)}
    guessed = not (request.flat or "z" in roles or request.columns.keys() & _AXES)
    if guessed and (height := body.only("the height", _heights(body, roles))):
        roles["z"] = height
    if "name" not in roles and (name := _name(body, roles, request)):
        roles["name"] = name
    return roles


def _reading(body: Body, meaning: str, answer: Roles, roles: Roles, *, flat: bool) -> Reading:
    """Return the reading that changes the completed roles by the answer to one question."""
    if answer.keys() & _AXES and "z" in roles and not any(_like_heights(body, roles)):
        answer = {"z": roles["z"]} | answer  # named coordinates drop it; but it may be in doubt
    if "name" in roles:
        answer = {"name": roles["name"]} | answer  # `columns` changes how it is guessed
    return body.reading(meaning, answer, flat=flat)


def prefers_degrees(body: Body, planar: Roles, geographic: Roles, request: Request) -> bool:
    """Whether to use latitude and longitude: only if x and y repeat them, or are empty."""
    x, y, lat, lon = planar["x"], planar["y"], geographic["lat"], geographic["lon"]
    flat = np.stack([body.values(x), body.values(y)], axis=1)
    angles = np.stack([body.values(lat), body.values(lon)], axis=1)
    known = ~np.isnan(flat + angles).any(axis=1)
    if not known.any():
        return bool(np.isnan(flat).all())
    for order in (flat, flat[:, ::-1]):
        if np.median(abs(order - angles)[known].max(axis=1)) < 0.01:
            return True
    if not degrees.same_shape(flat[known], angles[known]):
        roles = _completed(body, geographic, request)
        body.warn(
            f"check the coordinates: {x.text!r} and {y.text!r} are used, "
            f"but {lat.text!r} and {lon.text!r} place the nodes otherwise",
            _reading(
                body, "to use the degrees", {"lat": lat, "lon": lon}, roles, flat=request.flat
            ),
        )
    return False


def _check_names(body: Body, roles: Roles, request: Request) -> None:
    """Ask for the names' column if the ends are only in another, or if it is empty."""
    name = roles.get("name")
    names = {*body.cells(name)} if name else {*map(str, range(len(body.rows)))}
    searched = [] if request.ends <= names or "name" in request.columns else body.free(roles)
    offered = [
        _reading(body, f"names from {body.label(head)}", {"name": head}, roles, flat=request.flat)
        for head in searched
        if request.ends <= {*body.cells(head)}
    ]
    if offered:
        missing = " and ".join(map(repr, sorted(request.ends)))
        now = f"come from the column {body.label(name)}" if name else "count from 0"
        problem = f"the nodes' names {now}, but {missing} can be found in another column."
        raise Ambiguous(problem, offered[:4])
    if name and not any(names):
        raise body.unplaced(f"the column {body.label(name)}, for the nodes' names, is empty.")


def _doubt_heights(body: Body, roles: Roles) -> None:
    for head in _like_heights(body, roles):
        as_read = {"z": roles["z"]} if "z" in roles else {}
        body.warn(
            f"check the heights: the column {head.text!r} looks like one, and is unused",
            _reading(body, "to use it", {"z": head}, roles, flat=False),
            _reading(body, "to leave it unused", as_read, roles, flat=not as_read),
        )


def _doubt_degrees(body: Body, roles: Roles, request: Request) -> None:
    """Ask if x and y are probably degrees, and warn if they could be."""
    x, y = roles["x"], roles["y"]
    height = roles.get("z") or next(iter(_heights(body, roles)), None)
    verdict = degrees.judge(body, x, y, height)
    # An array's columns get their roles from `quantity=positions`, which does not say lengths.
    stated = "x" in body.table.roles and (body.is_headed or not request.wants_positions)
    if verdict is Degrees.UNLIKELY or (verdict is Degrees.POSSIBLE and stated):
        return
    offered = []
    for lat, lon in ((y, x), (x, y)):
        if degrees.mostly_in_range(body.values(lat), body.values(lon)):
            meaning = f"degrees, with the latitude in the column {body.label(lat)}"
            offered.append(
                _reading(body, meaning, {"lat": lat, "lon": lon}, roles, flat=request.flat)
            )
    offered.append(Reading("lengths", {"quantity": "lengths"}))
    both = f"the columns {body.label(x)} and {body.label(y)}"
    if verdict is Degrees.LIKELY and not request.columns.keys() & _AXES:
        problem = f"it is ambiguous whether {both} hold lengths, or latitude and longitude."
        raise Ambiguous(problem, offered)
    body.warn(f"check the coordinates: {both} are read as lengths, but could be degrees", *offered)


def layout(body: Body, roles: Roles, request: Request) -> Columns:
    """Complete the layout of positions whose first two coordinates are known."""
    roles = _completed(body, roles, request)
    _check_names(body, roles, request)
    if "z" not in request.columns and not request.flat:
        _doubt_heights(body, roles)
    if "x" in roles and not request.lengths:
        _doubt_degrees(body, roles, request)
    in_order = ("name", "x", "y", "lat", "lon", "z")
    found = body.columns("positions", {role: roles[role] for role in in_order if role in roles})
    if "name" not in roles:
        found.form += "; nodes counted from 0"
    return found
