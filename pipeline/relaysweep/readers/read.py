"""`read_network`: from a file to a `Network`.

formats/ turns the bytes into a table or a matrix, and guess/ finds a table's layout. From that,
positions.py, edges.py or matrices.py makes the nodes, and frames/ those that have frames.
"""

import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from relaysweep.network.nodes import Name
from relaysweep.network.site import Network, settings_of
from relaysweep.readers import edges, formats, guess, links, matrices, positions
from relaysweep.readers.content import Frames, Links, Positions
from relaysweep.readers.found import Found, Matrix, Remark, Stack
from relaysweep.readers.frames import logs, stacks
from relaysweep.readers.frames.network import build
from relaysweep.readers.header import POSITIONS, parse_quantity
from relaysweep.readers.layout import EdgeList, Grid
from relaysweep.readers.request import FOR_FRAMES, Caller, Request, parse_columns
from relaysweep.readers.source import Source, load, start_of
from relaysweep.support.errors import InputError, InputWarning, choose
from relaysweep.support.values import flag, number, optional, text


def read_network(
    path: str | os.PathLike[str],
    source: Name | None = None,
    destination: Name | None = None,
    *,
    relays: Sequence[Name] | None = None,
    quantity: str | None = None,
    tx_power_dbm: float = 0.0,
    noise_dbm: float | None = None,
    mirror: bool = False,
    columns: Mapping[str, str | int] | Sequence[str] | str | None = None,
    sheet: str | int | None = None,
    average: str = "db",
    encoding: str | None = None,
    frames: bool = False,
) -> Network:
    """Read positions or links. The network's `summary` says what was read.

    Args:
        path: the file, whose format is recognised by its content; gzipped or not.
        source: its name; the first node by default.
        destination: its name; the last node by default.
        relays: the names of the nodes that may relay; all others by default.
        quantity: "rssi", "gain", "path_loss" or "snr", where the header does not say. Values are
            in dB or dBm, unless "_linear" is appended. "positions" settles a file that could be
            either, and "lengths" also says that x and y are no degrees.
        tx_power_dbm: the transmit power, for gains and path losses.
        noise_dbm: the noise power, for all quantities but the SNR.
        mirror: let a link that is given one way hold both ways.
        columns: what each column is, by heading or by number from 1, as {"x": "Rechts", "y": 3}
            or "x=Rechts y=3". The roles are name, x, y, z, lat, lon, from, to, value and
            frame. For a stack of matrices, from, to and frame take the numbers of its axes.
            "z=none" says that no column is the height.
        sheet: the sheet, variable or list to read: its name, or its number from 1.
        average: "db" or "power": how the rows of one link are averaged.
        encoding: the code page of a text file, such as "cp1250" or "gbk"; guessed by default.
        frames: the file has links for each moment, and a sweep takes each as a realization.

    Raises:
        ValueError: with the cause, the line and the remedy.

    Examples:
        >>> import relaysweep as rs
        >>> with open("site.csv", "w") as file:
        ...     for line in ["name,x,y", "gate,0,0", "pier,100,0", "mast,40,10"]:
        ...         print(line, file=file)
        >>> network = rs.read_network("site.csv", source="gate", destination="pier")
        >>> network.names
        ('gate', 'mast', 'pier')
        >>> network.summary
        "site.csv: 3 nodes with 2-D positions, from positions in the columns 'name', 'x', 'y'"
    """
    options = {
        "source": source,
        "destination": destination,
        "relays": relays,
        "quantity": quantity,
        "tx_power_dbm": tx_power_dbm,
        "noise_dbm": noise_dbm,
        "mirror": mirror,
        "columns": columns,
        "sheet": sheet,
        "average": average,
        "encoding": encoding,
        "frames": frames,
    }
    return read_for(Caller.READ_NETWORK, path, options)


def read_for(caller: Caller, path: str | os.PathLike[str], options: Mapping[str, Any]) -> Network:
    """Read a network, given every option of `read_network`. Messages use the caller's syntax."""
    file = Path(os.path.expanduser(path))
    request = _request(options)
    power = number("tx_power_dbm", options["tx_power_dbm"], -300, 300)
    noise = optional(number, "noise_dbm", options["noise_dbm"], -300, 300)
    sheet = None if options["sheet"] is None else text("sheet", options["sheet"])
    quantity = None if options["quantity"] is None else str(options["quantity"])
    if request.wants_positions:
        quantity = "positions"
    encoding = None if options["encoding"] is None else text("encoding", options["encoding"])
    source = Source(b"")
    try:
        start = start_of(file) if request.frames else b""
        source = Source(start, sheet, quantity, request.columns, encoding, request.frames)
        in_place = request.frames and formats.arrays.reads_in_place(source)
        source = replace(source, path=file) if in_place else replace(source, content=load(file))
        found = formats.read(source)
        content = _content(found, request)
        remarks: list[Remark] = []
        if isinstance(content, Positions):
            network = _from_positions(content, request, power, noise)
        else:
            make: Any = build if isinstance(content, Frames) else _from_links
            network, settings, remarks = make(content, request, power, noise)
            network = _with_settings(network, settings, request)
    except InputError as error:
        # A name or a heading may not be found because the encoding was guessed wrongly.
        lines = [f"{file}: {caller.explain(error)}"]
        for remark in source.encoding_remarks():
            lines.append(caller.offer(f"It is {remark.text}:", remark.readings))
        raise InputError("\n".join(lines)) from None
    summary = [f"{file.name}: {network.summary}, from {content.form}"]
    for remark in [*remarks, *content.remarks, *found.remarks]:
        if remark.warning:
            message = caller.offer(f"{file}: {remark.text}", remark.readings)
            warnings.warn(message, InputWarning, stacklevel=3)
        else:
            summary.append(remark.text)
    return replace(network, summary="; ".join(summary), _file=file.name)


def _request(options: Mapping[str, Any]) -> Request:
    source, destination, relays = options["source"], options["destination"], options["relays"]
    if isinstance(relays, str | int):
        relays = [relays]
    given = None if options["quantity"] is None else parse_quantity(str(options["quantity"]))
    wants_positions = given is not None and given.kind in POSITIONS
    columns = parse_columns(options["columns"])
    flat = columns.get("z", "").lower() == "none"
    if flat:
        del columns["z"]
    frames = flag("frames", options.get("frames", False))
    if "frame" in columns and not frames:
        raise InputError(f"columns gives a frame, and the file is read without. {FOR_FRAMES}")
    return Request(
        frames=frames,
        mirror=flag("mirror", options["mirror"]),
        source=None if source is None else str(source),
        destination=None if destination is None else str(destination),
        relays=None if relays is None else [str(name) for name in relays],
        quantity=None if wants_positions else given,
        wants_positions=wants_positions,
        lengths=given is not None and given.kind == "lengths",
        flat=flat,
        columns=columns,
        average=choose("average", options["average"], ("db", "power")),
    )


def _content(found: Found, request: Request) -> Positions | Links | Frames:
    """Turn what the format's reader found into nodes with positions, links or frames."""
    if isinstance(found, Stack):
        return stacks.read(found, request)
    if isinstance(found, Matrix):
        _refuse_if(request.frames, "one matrix")
        return matrices.from_numbers(found, request)
    if not any(any(row.cells) for row in found.rows):
        raise InputError("it holds no rows. Give positions or links.")
    table = guess.tidied(replace(found, has_frames=request.frames))
    layout = guess.layout(table, request)
    content: Links | Frames
    if isinstance(layout, Grid) and layout.below:
        stack = matrices.stack_of(table, layout)
        content = stacks.read(stack, request, layout.stated)
        content.remarks += stack.remarks
    elif isinstance(layout, Grid):
        _refuse_if(request.frames, "one matrix")
        content = matrices.from_cells(table, layout, request)
    elif isinstance(layout, EdgeList):
        content = logs.read(layout, request) if request.frames else edges.read(layout, request)
    else:
        _refuse_if(request.frames, "positions")
        return positions.read(layout, request)
    if content.quantity.unit is None:
        guess.check_title(table, content.quantity.kind)
    return content


def _refuse_if(wants_frames: bool, holds: str) -> None:
    if wants_frames:
        raise InputError(f"it holds {holds}, and no frames. Leave frames out.")


def _from_positions(
    content: Positions, request: Request, power: float, noise: float | None
) -> Network:
    if noise is not None or power or request.quantity or request.average != "db":
        raise InputError(
            f"it holds {content.form}, "
            "to which quantity, average, noise_dbm and tx_power_dbm do not apply. "
            "Leave them out, and give the direct link's SNR as snr_db."
        )
    network = Network.from_positions(
        content.points,
        names=content.names,
        source=request.source,
        destination=request.destination,
        relays=content.relays,
    )
    return replace(network, _metres=content.metres)


def _from_links(
    content: Links, request: Request, power: float, noise: float | None
) -> tuple[Network, dict[str, Any], list[Remark]]:
    snr_db, settings, remarks = links.link_snr(content, power, noise, mirror=request.mirror)
    network = Network.from_links(
        snr_db,
        names=content.names,
        source=request.source,
        destination=request.destination,
        relays=request.relays,
    )
    shortfall, column = _typical_shortfall(content, network), content.frame_column
    return replace(network, _shortfall_db=shortfall, _frame_column=column), settings, remarks


def _with_settings(network: Network, settings: dict[str, Any], request: Request) -> Network:
    # Stores from before this setting lack it, so its default is not recorded. What `columns` and
    # `sheet` change, the digest shows.
    if request.average != "db":
        settings["average"] = request.average
    identity = dict(settings_of(network))
    for key, value in settings.items():
        identity[f"network.{key}"] = value
    return replace(network, _identity=identity)


def _typical_shortfall(content: Links, network: Network) -> float:
    """Return the median shortfall in dB over the links in use that have several rows."""
    if content.shortfall_db is None:
        return 0.0
    used = np.isin(content.names, network.names)
    shortfalls = content.shortfall_db[np.ix_(used, used)]
    known = np.sort(shortfalls[~np.isnan(shortfalls)])
    return float(known[len(known) // 2]) if len(known) else 0.0
