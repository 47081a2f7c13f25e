"""Which columns of an edge list tell its frames apart."""

import re

from relaysweep.readers.guess.body import Body
from relaysweep.readers.header import Heading
from relaysweep.readers.layout import Roles
from relaysweep.readers.request import Ambiguous

# It matches a heading's words, run together.
_FRAME = re.compile(
    r"(frame|superframe|round|t|time|timestamp|ts|datetime|date|epoch|slot|timeslot|snapshot|"
    r"sample|step|timestep|tick|cycle|seq|sequence|asn|iteration|realization|realisation)"
    r"(no|nr|num|number|id|idx|index|counter)?(s|ms|us|ns|sec|seconds|utc)?"
)


def headed(body: Body, roles: Roles) -> list[Heading]:
    """Return the columns whose headings say that they tell frames apart."""
    return [head for head in body.free(roles) if _FRAME.fullmatch("".join(head.words))]


def columns(body: Body, roles: Roles) -> Roles:
    """Return those that do, by role, or ask."""
    if given := {role: head for role, head in body.pinned.items() if role.startswith("frame")}:
        return given
    found = headed(body, roles)
    if len(found) > 1:
        first, second = found[:2]
        readings = [body.reading(f"by {head.text!r}", {"frame": head}) for head in found[:4]]
        raise Ambiguous(
            f"it has the columns {first.text!r} and {second.text!r}, "
            "so it is ambiguous which tells the frames apart.",
            [*readings, body.reading("by both", {"frame": first, "frame 2": second})],
        )
    if not found:
        raise body.unplaced("no column is headed as the frame, such as `round` or `time`.")
    return {"frame": found[0]}
