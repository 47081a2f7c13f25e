"""Matrices in .npy and .mat files."""

import io
import math
import subprocess
import sys
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from relaysweep.errors import InputError
from relaysweep.network.files import links
from relaysweep.network.files.content import MAX_NODES, Content, Quantity, check_size
from relaysweep.network.files.header import QUANTITIES, heading

NPY, MAT = b"\x93NUMPY", b"MATLAB "


def _npy(content: bytes) -> Any:
    stream, formats = io.BytesIO(content), np.lib.format
    version = formats.read_magic(stream)
    shape, _, dtype = (
        formats.read_array_header_1_0 if version == (1, 0) else formats.read_array_header_2_0
    )(stream)
    if dtype.hasobject:
        raise InputError(
            "it holds Python objects, which are never loaded. Save an array of numbers."
        )
    check_size(max(shape, default=0))
    if math.prod(shape) * dtype.itemsize > len(content):
        raise ValueError("it is shorter than its header says")
    return np.load(io.BytesIO(content), allow_pickle=False)


def _mat(content: bytes, given: Quantity | None) -> tuple[Any, str, list[str] | None]:
    """The matrix, its variable's name, and the nodes' names if there is a variable `names`."""
    if content.startswith(b"MATLAB 7.3"):
        raise InputError("it is a version 7.3 MAT-file. Save it with `save -v7`.")
    command = [sys.executable, "-P", str(Path(__file__).with_name("matfile.py")), str(MAX_NODES)]
    done = subprocess.run(command, input=content, capture_output=True, timeout=60, check=False)
    if done.returncode:
        raise ValueError(
            done.stderr.decode(errors="replace").strip().rpartition("\n")[2] or "no MAT-file"
        )
    loaded = np.load(io.BytesIO(done.stdout), allow_pickle=False)
    variables, wanted = loaded["variables"].tolist(), [given.kind] if given else QUANTITIES
    chosen = [name for name in variables if heading(0, name).role in wanted] or variables
    if len(chosen) != 1 or len(variables) > 8:
        raise InputError(
            f"it has {len(variables)} square matrices ({', '.join(variables) or 'none'}). Save "
            "just the one with the links."
        )
    place = variables.index(chosen[0])
    check_size(loaded["sizes"][place])
    return (
        loaded[f"matrix_{place}"],
        chosen[0],
        loaded["names"].tolist() if "names" in loaded else None,
    )


def read(content: bytes, given: Quantity | None) -> Content:
    try:
        with warnings.catch_warnings(action="ignore"):
            values, variable, names = (
                (_npy(content), "", None) if content.startswith(NPY) else _mat(content, given)
            )
    except InputError:
        raise
    except Exception as error:  # both libraries fail in many ways on damaged files
        raise InputError(
            f"it is damaged or cut short ({type(error).__name__}: {error}). Save it again."
        ) from None
    if (
        values.ndim != 2
        or not values.shape[0] == values.shape[1] == len(names or values)
        or values.dtype.kind not in "fiu"
    ):
        raise InputError(
            f"it holds {values.dtype} of shape {values.shape}. Give a square matrix of real link "
            "values, and any `names` to match."
        )
    own = heading(0, variable)
    quantity = links.agreed(own.quantity if own.role in QUANTITIES else None, given)
    with np.errstate(all="ignore"):
        return links.matrix(
            f"the matrix {variable!r}" if variable else "a matrix",
            names,
            values.astype(float),
            quantity,
        )
