"""The motes' positions in a simulation of Cooja (.csc)."""

from xml.etree.ElementTree import Element

from relaysweep.readers.formats.records import tabulate
from relaysweep.readers.formats.xml import markup
from relaysweep.readers.found import Remark, Table
from relaysweep.readers.source import Source
from relaysweep.support.errors import InputError


def recognises(source: Source) -> bool:
    return markup.root_name(source) == "simconf"


def read(source: Source) -> Table:
    root = markup.parse(source.text)
    # Newer versions put motes inside their type. Plugins' <mote> elements only refer to one.
    motes = root.findall("simulation/mote") + root.findall("simulation/motetype/mote")
    if not motes:
        raise InputError("it is a Cooja simulation without motes. Add them, and save it again.")
    roles = {"name": "id", "x": "x", "y": "y", "z": "z"}
    table = tabulate(enumerate(map(_record, motes), 1), "Cooja motes", "mote", roles)
    if root.find("simulation/radiomedium/edge") is not None:
        text = "only the motes' positions are read, and not the links that its radio medium lists"
        table.remarks.append(Remark(text, warning=True))
    elif root.find("simulation/radiomedium") is not None:
        table.remarks.append(Remark("its radio medium is not used"))
    return table


def _record(mote: Element) -> dict[str, str]:
    tags = ("id", "x", "y", "z")
    record = {tag: markup.text_of(mote.find(f"interface_config/{tag}")) for tag in tags}
    position = mote.find("interface_config/pos")
    if position is not None:
        record["x"] = position.get("x", "")
        record["y"] = position.get("y", "")
        record["z"] = position.get("z", "0")  # newer versions leave out a z of 0
    return record
