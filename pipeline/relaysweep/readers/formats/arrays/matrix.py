"""A square array becomes a matrix of links."""

import numpy as np

from relaysweep.readers.formats.arrays import coefficients, naming
from relaysweep.readers.formats.arrays.named import NamedArray
from relaysweep.readers.formats.arrays.node_names import Names
from relaysweep.readers.found import Matrix, Reading, Remark
from relaysweep.readers.source import Source
from relaysweep.support.arrays import Array


def of_links(array: NamedArray, names: Names, source: Source) -> Matrix:
    names.check()
    values, remarks = array.values, list(names.remarks)
    # The name is passed on whole, since it may give the unit too.
    quantity = naming.stated_quantity(array.field)
    if values.dtype.kind == "c":
        values, quantity = coefficients.powers(array, source.quantity)
        remarks.append(coefficients.REMARK)
    values = values.astype(float)
    if array.sparse:  # an absent entry is no link
        values[values == 0] = np.nan
    if _may_be_edges(values):
        other = Reading(
            "if its rows are three links", {"columns": {"from": 1, "to": 2, "value": 3}}
        )
        remarks.append(
            Remark("check the shape: taken as a matrix", warning=True, readings=(other,))
        )
    form = f"the matrix {array.name!r}" if array.name else "a matrix"
    return Matrix(values, form=form, names=names.values, quantity=quantity, remarks=remarks)


def _may_be_edges(values: Array) -> bool:
    """Whether a 3 x 3 matrix could as well be three rows of from, to and value."""
    if len(values) != 3 or len(set(values.diagonal())) == 1:
        return False
    return bool(np.isin(values[:, :2], range(4)).all() and (values[:, 0] != values[:, 1]).all())
