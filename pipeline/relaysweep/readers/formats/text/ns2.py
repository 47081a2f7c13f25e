"""The starting positions in a mobility file of ns-2, which ns-3 and BonnMotion also use."""

import re

from relaysweep.readers.formats.records import tabulate
from relaysweep.readers.found import Remark, Table
from relaysweep.readers.source import Source
from relaysweep.support.errors import InputError

_FORM = "ns-2 positions"
_SET = re.compile(r"\$node_?\((\d+)\)\s+set\s+([XYZ])_\s+([-+.\deE]+)\s*(;\s*(#.*)?)?")
_MARK = re.compile(r"\$(node_?\(\S+\)\s+set\s|ns_?\s+at\s|god_\s)|set\s+\w+\s+\[new Simulator\]")


def recognises(source: Source) -> bool:
    return any(map(_MARK.match, source.head[:200]))


def read(source: Source) -> Table:
    nodes: dict[str, tuple[int, dict[str, str]]] = {}
    moving = False
    for number, line in source.lines():
        if setting := _SET.fullmatch(line):
            name, axis, value = setting[1], setting[2].lower(), setting[3]
            _, node = nodes.setdefault(name, (number, {"name": name, "x": "", "y": "", "z": ""}))
            if node[axis] not in ("", value):
                raise InputError(
                    f"it is an ns-2 mobility file whose line {number} places node {name} again. "
                    "Keep one position for each node."
                )
            node[axis] = value
        elif re.match(r"\$ns_?\s+at\s", line):
            moving = moving or "$node" in line
        elif not line.startswith("$god_"):
            raise InputError(
                f"it is an ns-2 script, and line {number} is more than a position or a movement. "
                "Export only its lines of the form: $node_(0) set X_ 10.0"
            )
    roles = {role: role for role in ("name", "x", "y", "z")}
    table = tabulate(nodes.values(), _FORM, "line", roles)
    if moving:
        text = "its nodes move, and only their starting positions are read"
        table.remarks.append(Remark(text, warning=True))
    return table
