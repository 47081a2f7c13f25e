"""From a container's bytes to a table or a matrix, in this process."""

import warnings
from importlib import import_module

import numpy as np

from relaysweep.readers.formats.variables import (
    choice,
    matrix,
    naming,
    node_names,
    tables,
    unused,
)
from relaysweep.readers.formats.variables.flatten import flatten
from relaysweep.readers.formats.variables.signatures import Container, container
from relaysweep.readers.formats.variables.variable import Budget, Variable
from relaysweep.readers.found import Matrix, Remark, Table
from relaysweep.readers.source import MAX_BYTES, Source, check_size
from relaysweep.support.errors import InputError

# By name, so that a file costs the import of its own library alone.
_READERS = {
    Container.NPY: ("numpy_files", "npy"),
    Container.NPZ: ("numpy_files", "npz"),
    Container.MAT4: ("matlab", "version_4"),
    Container.MAT5: ("matlab", "version_5"),
    Container.MAT73: ("hdf5", "version_73"),
    Container.HDF5: ("hdf5", "plain"),
    Container.OCTAVE_TEXT: ("octave", "text"),
}
_DIRECTION = Remark(
    "check the direction: rows send, as h5py shows them. "
    "If MATLAB, Julia, R or Fortran wrote the file, these were its columns",
    warning=True,
)


def damaged(cause: str) -> InputError:
    return InputError(f"it is damaged or cut short ({cause[:200]}). Save it again.")


def read(source: Source) -> Table | Matrix:
    kind = container(source.content)
    assert kind is not None
    module, function = _READERS[kind]
    reader = getattr(import_module(f"{__package__}.{module}"), function)
    try:
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            tree = reader(source.content, Budget())
            found = _network(list(flatten(tree)), source, kind)
    except InputError:
        raise
    except MemoryError:
        raise InputError(
            f"it is damaged, or over {MAX_BYTES // 10**6} MB once unpacked, the limit. "
            "Save just the network."
        ) from None
    except Exception as error:  # the libraries fail in many ways on damaged files
        raise damaged(f"{type(error).__name__}: {error}") from None
    if kind is Container.HDF5 and isinstance(found, Matrix):
        symmetric = np.array_equal(found.values, found.values.T, equal_nan=True)
        if not symmetric:
            found.remarks.append(_DIRECTION)
    return found


def _network(variables: list[Variable], source: Source, kind: Container) -> Table | Matrix:
    """Choose the network among the variables, and convert it, with any names of its nodes."""
    chosen = choice.choose(variables, source)
    array = chosen.array
    names = node_names.Names()
    found: Table | Matrix
    if array is None:
        found = tables.of_columns(chosen, source)
    elif len(chosen.axes) > 2:
        raise InputError(
            f"it holds {array}, a stack of matrices. Save one square matrix: a slice, "
            "or the mean of the linear powers, such as abs(H)**2, over time or subcarriers."
        )
    elif chosen.is_square and not choice.wants_table(source) and not chosen.holds_positions:
        check_size(chosen.axes[0])
        # Release 0.1.0 read such a matrix, and programs rely on the names that it gave the nodes.
        released = kind is Container.MAT5 and not array.parent
        names = node_names.find(array, chosen.axes[0], variables, only_text=released)
        found = matrix.of_links(array, names, source)
    else:
        named = {own.stored.axes for own in node_names.beside(array, variables)}
        turned = tables.is_turned(array, named, source)
        # The rows of a list of links are no nodes.
        if not (choice.wants_links(source) or naming.quantity_kind(array.field)):
            names = node_names.find(array, chosen.axes[1 if turned else 0], variables)
        found = tables.of_array(array, names, source, turned=turned)
    used = {*chosen.members, names.variable}
    found.remarks += unused.remarks([own for own in variables if own not in used], chosen, source)
    return found
