"""The names and heights that go with a table's coordinates, and the doubts about them."""

import numpy as np

from relaysweep.readers.found import Reading, Remark
from relaysweep.readers.guess import degrees
from relaysweep.readers.guess.body import Body, Roles
from relaysweep.readers.guess.degrees import Degrees
from relaysweep.readers.header import Heading
from relaysweep.readers.layout import PositionColumns
from relaysweep.readers.request import Ambiguous, Request

_HEIGHT_WORDS = {"z", "h", "alt", "ele", "hgt", "ht", "agl", "asl", "amsl", "masl", "depth"}
_HEIGHT_STEMS = ("height", "altitud", "elev", "höhe", "hoehe", "hauteur", "altura", "hoogte")


def _name(body: Body, roles: Roles, request: Request) -> Heading | None:
    """Return the column that names the nodes, if there is one."""
    if "name" in roles:
        return roles["name"]
    free = body.free(roles)
    for role in ("name", "id"):
        for own in free:
            if own.role == role:
                return own
    # An unknown first column holds names, or the index that pandas and R write.
    first = body.headings[0]
    customary = body.header is not None and not request.columns
    # The order of a record's fields means little, so there it must be what the user calls them.
    plausible = body.could_name(first) and (
        not body.table.headings
        or first.text == "index"
        or bool(request.ends and request.ends <= {*body.cells(first)})
    )
    if first in free and first.role is None and (customary or plausible):
        return first
    return None


def _heights(body: Body, roles: Roles) -> list[Heading]:
    """Return the columns that are given or headed as the height."""
    if "z" in roles:
        return [roles["z"]]
    free = body.free(roles)
    return [own for own in free if own.role == "z"] or [own for own in free if own.role == "height"]


def _like_heights(body: Body, roles: Roles) -> list[Heading]:
    """Return the unused columns whose headings suggest a height, and whose values vary."""
    found = []
    for own in body.free(roles):
        text = own.text.lower()
        worded = _HEIGHT_WORDS & {*own.words} or any(stem in text for stem in _HEIGHT_STEMS)
        third_of_a_list = text.endswith(".3") and "z" not in roles
        if worded or third_of_a_list:
            values = body.values(own)
            if len({*values[~np.isnan(values)].tolist()}) > 1:
                found.append(own)
    return found


def _as_degrees(body: Body, roles: Roles) -> list[Reading]:
    """Return the readings of x and y as degrees, in each order that their range allows."""
    rest = {role: own for role, own in roles.items() if role not in ("x", "y")}
    found = []
    for lat, lon in ((roles["y"], roles["x"]), (roles["x"], roles["y"])):
        latitude, longitude = body.values(lat), body.values(lon)
        known = ~np.isnan(latitude + longitude)
        if 2 * degrees.in_range(latitude, longitude).sum() > known.sum():
            meaning = f"degrees, with the latitude in the column {body.label(lat)}"
            found.append(body.reading(meaning, rest | {"lat": lat, "lon": lon}))
    return found


def readings(body: Body, roles: Roles, request: Request) -> list[Reading]:
    """Return the readings of these coordinates, with the name and height that go with them."""
    heights = _heights(body, roles) or _like_heights(body, roles)
    if heights:
        roles = roles | {"z": heights[0]}
    if name := _name(body, roles, request):
        roles = roles | {"name": name}
    if "x" not in roles:
        return [body.reading("positions in degrees", roles)]
    planar = body.reading("positions as x, y, z" if "z" in roles else "positions as x, y", roles)
    if degrees.judge(body, roles["x"], roles["y"], roles.get("z")) is Degrees.UNLIKELY:
        return [planar]
    return [*_as_degrees(body, roles), planar]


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
    if not degrees.same_shape(flat, angles):
        doubt = (
            f"check the coordinates: {x.text!r} and {y.text!r} are used, "
            f"but {lat.text!r} and {lon.text!r} place the nodes otherwise"
        )
        offered = tuple(readings(body, geographic, request))
        body.remarks.append(Remark(doubt, warning=True, readings=offered))
    return False


def _doubt_degrees(body: Body, roles: Roles) -> list[Remark]:
    """Ask if x and y are probably degrees, and warn if they could be."""
    x, y = roles["x"], roles["y"]
    verdict = degrees.judge(body, x, y, roles.get("z"))
    both = f"the columns {body.label(x)} and {body.label(y)}"
    if verdict is Degrees.LIKELY:
        raise Ambiguous(
            f"it is ambiguous whether {both} hold lengths, or latitude and longitude.",
            [*_as_degrees(body, roles), body.reading("lengths", roles)],
        )
    if verdict is Degrees.UNLIKELY or "x" in body.table.roles:
        return []
    doubt = f"check the coordinates: {both} are read as lengths, but could be degrees"
    offered = (*_as_degrees(body, roles), body.reading("lengths, without this warning", roles))
    return [Remark(doubt, warning=True, readings=offered)]


def _doubt_heights(body: Body, roles: Roles) -> list[Remark]:
    return [
        Remark(
            f"check the heights: the column {own.text!r} looks like one, and is unused",
            warning=True,
            readings=(body.reading("to use it", roles | {"z": own}),),
        )
        for own in _like_heights(body, roles)
    ]


def _check_ends(body: Body, roles: Roles, request: Request) -> None:
    """Ask for the names' column if the source and the destination are only in another."""
    name = roles.get("name")
    names = body.cells(name) if name else map(str, range(len(body.rows)))
    if not request.ends or request.ends <= {*names}:
        return
    others = [own for own in body.free(roles) if request.ends <= {*body.cells(own)}]
    if others:
        missing = " and ".join(map(repr, sorted(request.ends)))
        now = f"come from the column {body.label(name)}" if name else "count from 0"
        raise Ambiguous(
            f"the nodes' names {now}, but {missing} can be found in another column.",
            [
                body.reading(f"names from {body.label(own)}", roles | {"name": own})
                for own in others[:4]
            ],
        )


def layout(body: Body, roles: Roles, request: Request, *, settled: bool) -> PositionColumns:
    """Complete the layout of positions whose first two coordinates are known.

    If the user has `settled` the coordinates, no height is added and nothing is doubted.
    """
    heights = [] if settled else _heights(body, roles)
    if heights:
        roles = roles | {"z": heights[0]}
    if name := _name(body, roles, request):
        roles = roles | {"name": name}
    if len(heights) > 1:
        raise Ambiguous(
            f"{body.header_place} is ambiguous: "
            f"{heights[0].text!r} and {heights[1].text!r} both look like the height.",
            [own for z in heights[:3] for own in readings(body, roles | {"z": z}, request)],
        )
    remarks = list(body.remarks)
    if settled:
        unused = _like_heights(body, roles)
        remarks += [Remark(f"heights in {own.text!r} unused") for own in unused]
    else:
        if "x" in roles:
            remarks += _doubt_degrees(body, roles)
        remarks += _doubt_heights(body, roles)
    if "name" not in request.columns:
        _check_ends(body, roles, request)
    in_order = ("name", "x", "y", "lat", "lon", "z")
    used: Roles = {role: roles[role] for role in in_order if role in roles}
    rows, faults = body.checked(list(used.values()))
    form = body.form("positions", used)
    if not name:
        form += "; nodes counted from 0"
    return PositionColumns(
        form=form,
        rows=rows,
        faults=faults,
        name=name,
        axes=[own for role, own in used.items() if role != "name"],
        geographic="lat" in roles,
        remarks=remarks,
    )
