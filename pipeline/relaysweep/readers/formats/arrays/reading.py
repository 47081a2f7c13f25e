"""From a file's named arrays to a table, a matrix or a stack, with a word on the unused ones."""

import numpy as np

from relaysweep.readers.formats.arrays import choice, matrix, naming, node_names, stack, tables
from relaysweep.readers.formats.arrays.named import NamedArray
from relaysweep.readers.formats.cells import listed
from relaysweep.readers.found import Found, Remark
from relaysweep.readers.request import FOR_FRAMES
from relaysweep.readers.source import Source
from relaysweep.support.errors import InputError

_DIRECTION = (
    "check the direction: rows send, as h5py shows them. "
    "If MATLAB, Julia, R or Fortran wrote the file, these were its columns"
)


def network(arrays: list[NamedArray], source: Source, container: str) -> Found:
    """Choose the network among the arrays, and convert it, with any names of its nodes."""
    chosen = choice.choose(arrays, source)
    array = chosen.array
    names = node_names.Names()
    found: Found
    if array is None:
        found = tables.of_columns(chosen, source)
    elif len(array.axes) > 2 and source.frames:
        axes = stack.axes_of(array, source.columns)
        names = node_names.find(array, array.shape[axes.sender], arrays)
        found, first = stack.of_frames(array, axes, names, source)
        symmetric = np.array_equal(first, first.transpose(0, 2, 1), equal_nan=True)
        if (
            container == "hdf5.plain"
            and not symmetric
            and not source.columns.keys() & {"from", "to"}
        ):
            other = axes._replace(sender=axes.receiver, receiver=axes.sender)
            readings = axes.reading("if that is right"), other.reading("for the other way")
            found.remarks.append(Remark(_DIRECTION, warning=True, readings=readings))
    elif len(array.axes) > 2:
        raise InputError(
            f"it holds {array}, a stack of matrices. {FOR_FRAMES} Otherwise save one square "
            "matrix: a slice, or the mean of the linear powers, such as abs(H)**2."
        )
    elif chosen.is_square and not choice.wants_table(source) and not chosen.holds_positions:
        # Release 0.1.0 read such a matrix, and programs rely on the names that it gave the nodes.
        released = container == "matlab.version_5" and not array.parent
        names = node_names.find(array, array.axes[0], arrays, only_text=released)
        found = matrix.of_links(array, names, source)
        symmetric = np.array_equal(found.values, found.values.T, equal_nan=True)
        if container == "hdf5.plain" and not symmetric:
            found.remarks.append(Remark(_DIRECTION, warning=True))
    else:
        named = {other.axes for other in node_names.beside(array, arrays)}
        turned = tables.is_turned(array, named, source)
        # The rows of a list of links are no nodes.
        if not (choice.wants_links(source) or naming.quantity_kind(array.field)):
            names = node_names.find(array, array.axes[1 if turned else 0], arrays)
        found = tables.of_array(array, names, source, turned=turned)
    used = {*chosen.members, names.array}
    if unused := [other for other in arrays if other not in used]:
        found.remarks.append(Remark(f"not used: {listed(unused)}"))
    if doubtful := _doubtful(unused, chosen, source):
        text = f"check the variables: {listed(chosen.members)} read, but not {listed(doubtful)}"
        found.remarks.append(Remark(text, warning=True))
    return found


def _doubtful(
    unused: list[NamedArray], chosen: choice.Candidate, source: Source
) -> list[NamedArray]:
    """Return those that may belong to the chosen positions, or may be the links that are meant."""
    links = source.frames or chosen.is_square or chosen.holds_edges or choice.wants_links(source)
    if chosen.holds_positions or choice.wants_positions(source) or not links:
        parent = chosen.members[0].parent
        places = [array for array in unused if _is_place(array) and array.parent.startswith(parent)]
        # With `sheet`, other lists of positions were turned down.
        return [array for array in places if source.sheet is None or len(array.axes) <= 1]
    if source.sheet is not None or any(naming.quantity_kind(one.field) for one in chosen.members):
        return []
    levels = [array for array in unused if naming.quantity_kind(array.field)]
    return [array for array in levels if len(array.axes) > 1 or not array.load]


def _is_place(array: NamedArray) -> bool:
    """Whether it may hold heights, or the source's position, kept apart from the others."""
    name = array.field
    if naming.is_end(name):  # a lone number may be a node's index, unless it is an x or a y
        letters = name.lower().replace("tx", "").replace("rx", "")
        if array.axes in ((2,), (3,)) or "x" in letters or "y" in letters:
            return True
    spatial = naming.role(name) in ("x", "y", "z", "lat", "lon") or bool(naming.coordinates(name))
    return spatial and bool(array.axes)
