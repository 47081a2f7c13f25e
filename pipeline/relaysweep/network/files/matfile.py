"""A MAT-file on standard input becomes an .npz file on standard output.

It runs as a process of its own, because SciPy's reader can crash on a damaged file.
"""

import io
import math
import sys
from typing import Any

import numpy as np
from scipy.io import loadmat, whosmat
from scipy.sparse import issparse

_NUMERIC = ("double", "single", "sparse", "int", "uint")


def _convert(content: bytes, most_nodes: int) -> dict[str, Any]:
    """`variables` and `sizes` of the square matrices, the first few of them, and any `names`."""
    variables = whosmat(io.BytesIO(content))  # shapes first: the data may unpack to any size
    sizes = {
        name: shape[0]
        for name, shape, kind in variables
        if len(shape) == 2 and shape[0] == shape[1] > 1 and kind.startswith(_NUMERIC)
    }
    wanted = [name for name in sizes if sizes[name] <= most_nodes][:8]
    named = any(
        name == "names" and kind in ("cell", "char") and math.prod(shape) <= most_nodes
        for name, shape, kind in variables
    )
    loaded = loadmat(io.BytesIO(content), variable_names=[*wanted, *["names"] * named])
    out: dict[str, Any] = {"variables": list(sizes), "sizes": list(sizes.values())}
    for name in wanted:
        values = loaded[name]
        if issparse(values):  # an absent entry is no link
            values.check_format()
            values = np.where(values.toarray() == 0, np.nan, values.toarray())
        out[f"matrix_{list(sizes).index(name)}"] = values
    if named:
        out["names"] = [str(np.ravel(name)[0]).strip() for name in loaded["names"].ravel()]
    return out


if __name__ == "__main__":
    converted = io.BytesIO()
    np.savez(converted, **_convert(sys.stdin.buffer.read(), int(sys.argv[1])))
    sys.stdout.buffer.write(converted.getvalue())
