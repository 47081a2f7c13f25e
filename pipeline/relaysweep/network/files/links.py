"""Edge lists and matrices of links."""

import unicodedata
from collections.abc import Iterator

import numpy as np

from relaysweep.arrays import Array, Floats
from relaysweep.errors import InputError
from relaysweep.network.files.content import Content, Quantity, check_size
from relaysweep.network.files.header import QUANTITIES, Header
from relaysweep.network.files.numbers import is_index, is_value, numbers
from relaysweep.network.files.table import Row, Table
from relaysweep.network.site import MAX_DB
from relaysweep.notes import counted

_IMPOSSIBLE = "which no link has. Check its sign and unit; for no link, leave the value empty."
_ASK = f"Give quantity (--quantity): {', '.join(QUANTITIES)}."


def agreed(stated: Quantity | None, given: Quantity | None) -> Quantity:
    """From the file's own word and the user's."""
    if (
        stated
        and given
        and (stated.kind != given.kind or len({stated.unit, given.unit} - {None}) > 1)
    ):
        raise InputError(
            f"its header says {stated.kind} ({stated.unit or 'dB'}), and quantity says otherwise. "
            "Leave quantity out, or mend the header."
        )
    if (quantity := stated or given) is None:
        raise InputError(f"it does not say what its links' values are. {_ASK}")
    return Quantity(quantity.kind, quantity.unit or (given.unit if given else None))


def in_db(values: Floats, quantity: Quantity) -> Floats:
    """NaN for no link."""
    known = values[np.isfinite(values)]
    if (
        quantity.unit is None
        and quantity.kind != "snr"
        and known.any()
        and ((known >= 0) & (known <= 1)).all()
    ):
        raise InputError(
            f"all its values lie between 0 and 1, so it is ambiguous whether they are in dB. Give "
            f"quantity={quantity.kind}_linear or quantity={quantity.kind}_db."
        )
    if quantity.unit in ("linear", "w"):
        if (values < 0).any():
            raise InputError("it has negative values, which no linear power is. Check the unit.")
        with np.errstate(divide="ignore"):
            values = 10 * np.log10(values)
    values = values + (30 if quantity.unit in ("dbw", "w") else 0)
    return np.where(values == (np.inf if quantity.kind == "path_loss" else -np.inf), np.nan, values)


def _impossible(values: Floats, quantity: Quantity) -> Array:
    """Such values stand for "no reading", or have lost their sign."""
    return (abs(values) > MAX_DB) | ((values > 40) & (quantity.kind == "rssi"))


def edge_list(
    form: str, rows: list[Row], columns: tuple[int, int, int], quantity: Quantity, delimiter: str
) -> Content:
    sender, receiver, column = columns
    values = in_db(numbers(((row.line, row.cells[column]) for row in rows), delimiter), quantity)
    names = list(dict.fromkeys(row.cells[k] for row in rows for k in (sender, receiver)))
    check_size(len(names))
    if "" in names:
        line = next(row.line for row in rows if not (row.cells[sender] and row.cells[receiver]))
        raise InputError(f"line {line} lacks the name of one end. Complete the row, or remove it.")
    for place in np.flatnonzero(_impossible(values, quantity))[:1]:
        raise InputError(f"line {rows[place].line} has {rows[place].cells[column]}, {_IMPOSSIBLE}")
    if all(map(is_index, names)):
        names.sort(key=lambda name: (len(name.lstrip("0")), name.lstrip("0"), name))
    index, size = {name: i for i, name in enumerate(names)}, len(names)
    ends = np.array(
        [(index[row.cells[sender]], index[row.cells[receiver]]) for row in rows], int
    ).reshape(-1, 2)
    loops, empty = ends[:, 0] == ends[:, 1], np.isnan(values)
    kept = ~(loops | empty)
    flat = ends[kept] @ [size, 1]
    count, total = (np.bincount(flat, weights, size * size) for weights in (None, values[kept]))
    links = np.divide(total, count, out=np.full(size * size, np.nan), where=count > 0).reshape(
        size, size
    )
    reasons = {"without a value": empty.sum(), "from a node to itself": (loops & ~empty).sum()}
    why = ", ".join(f"{n:,} {reason}" for reason, n in reasons.items() if n)
    remarks = [f"{counted(int((~kept).sum()), 'row')} skipped" + f" ({why})" * bool(why)]
    remarks += [f"{kept.sum():,} rows averaged in dB"] if (count > 1).any() else []
    remarks += _look_alikes(names)
    if (
        quantity.kind != "snr"
        and quantity.unit in (None, "db")
        and (zeros := int((values[kept] == 0).sum()))
    ):
        remarks.append(
            f"check the zeros: {counted(zeros, 'row')} of exactly 0 taken as perfect links, not "
            "as none"
        )
    return Content(form, names, links=links, quantity=quantity, remarks=remarks)


def _look_alikes(names: list[str]) -> Iterator[str]:
    seen: dict[str, str] = {}
    for name in names:
        plain = unicodedata.normalize("NFKC", name).casefold().removesuffix(".0").rstrip(".")
        if (other := seen.setdefault(plain, name)) != name:
            yield f"check the names: {other!r} and {name!r} are taken as two nodes"


def with_header(table: Table, header: Header, given: Quantity | None) -> Content:
    sender, receiver = header.one("from"), header.one("to")
    assert sender is not None
    assert receiver is not None
    named = header.all(*QUANTITIES)
    if len({own.role for own in named}) > 1 and not (given and header.all(given.kind)):
        raise InputError(
            f"it has the columns {named[0].text!r} and {named[-1].text!r}, so it is ambiguous "
            f"which to use. {_ASK}"
        )
    value = (given and header.one(given.kind)) or (named and header.one(str(named[0].role))) or None
    quantity = agreed(value.quantity if value else None, given)
    if value is None:
        below = [row.cells for row in table.rows[:200] if row.line > header.row.line]
        numeric = [
            own
            for own in header.all(None, "value")
            if own.text and all(is_value(c[own.column]) for c in below if own.column < len(c))
        ]
        likely = header.all("value") or numeric
        if len(likely) != 1:
            raise InputError(
                f"no single column of the header on line {header.row.line} holds the links' "
                f"values. Head it {quantity.kind}."
            )
        value = likely[0]
        quantity = agreed(value._replace(role=quantity.kind).quantity, given)
    columns = sender.column, receiver.column, value.column
    form = f"an edge list in the columns {sender.text!r}, {receiver.text!r}, {value.text!r}"
    return edge_list(form, header.body(table, list(columns)), columns, quantity, table.delimiter)


def tossim(table: Table, given: Quantity | None) -> Content:
    start = next(
        k
        for k, row in enumerate(table.rows)
        if row.cells[0].lower() == "gain" and len(row.used) == 4
    )
    rows = [row for row in table.rows[start:] if row.cells[0].lower() != "noise"]
    for row in rows:
        if row.cells[0].lower() != "gain" or len(row.used) != 4:
            raise InputError(
                f"line {row.line} is neither `gain FROM TO DB` nor a `noise` row. Mend it."
            )
    content = edge_list(
        "a TOSSIM topology", rows, (1, 2, 3), agreed(Quantity("gain", "db"), given), table.delimiter
    )
    content.remarks.append(f"{counted(len(table.rows) - start - len(rows), 'noise row')} ignored")
    return content


def matrix(
    form: str,
    names: list[str] | None,
    values: Floats,
    quantity: Quantity,
    lines: list[int] | None = None,
) -> Content:
    """Rows send and columns receive."""
    form += "; nodes counted from 0" * (names is None)
    names = names or [str(k) for k in range(len(values))]
    values = np.where(np.eye(len(values), dtype=bool), np.nan, values)
    links, remarks = in_db(values, quantity), []

    def entry(i: int, j: int) -> str:
        line = f" on line {lines[i]}" if lines else ""
        return f"the entry from {names[i]!r} to {names[j]!r}{line}"

    for i, j in np.argwhere(_impossible(links, quantity))[:1]:
        raise InputError(f"{entry(i, j)} is {values[i, j]:g}, {_IMPOSSIBLE}")
    zeros = np.argwhere((values == 0) & ~np.isnan(links))
    if len(zeros) and quantity.kind != "snr":
        raise InputError(
            f"{entry(*zeros[0])} is ambiguous: 0 may mean no link, or a perfect one. For no link, "
            "leave it empty or NaN; for 0 dB, write 0.001."
        )
    if len(zeros):
        remarks.append(
            f"check the zeros: entries of exactly 0 ({len(zeros):,}) taken as links of 0 dB"
        )
    return Content(form, names, links=links, quantity=quantity, remarks=remarks)
