"""Reduced results as files for other programs."""

import io
import os
import re
from pathlib import Path

import numpy as np
import xarray as xr

from relaysweep.analysis.notes import with_text
from relaysweep.analysis.tables import rows as table
from relaysweep.analysis.tables.markup import as_latex, as_markdown
from relaysweep.analysis.tables.plain import as_csv, as_json
from relaysweep.store.locate import resolve
from relaysweep.support.errors import InputError

SUFFIXES = {".csv": "csv", ".json": "json", ".nc": "netcdf", ".mat": "mat", ".txt": "table"}
SUFFIXES |= {".md": "markdown", ".tex": "latex"}


def _mat(result: xr.Dataset) -> bytes:
    from scipy.io import savemat

    def matlab(values: np.ndarray) -> np.ndarray:
        # Text becomes cell arrays; counts become doubles, since MATLAB's integers round quotients.
        if values.dtype.kind in "UOT":
            return values.astype(object)
        return values if values.dtype.kind == "b" else values.astype(float)

    def name(key: object) -> str:
        return re.sub(r"^(?![A-Za-z])", "x", re.sub(r"\W", "_", str(key), flags=re.ASCII))[:63]

    dims = result["requested"].dims
    content = {name(key): matlab(array.values) for key, array in result.variables.items()}
    content["dims"] = np.array([name(dim) for dim in dims], dtype=object)
    content["attrs"] = {name(key): value for key, value in result.attrs.items()}  # type: ignore[assignment]
    out = io.BytesIO()
    savemat(out, content, long_field_names=True, oned_as="column")
    return out.getvalue()


def encode(result: xr.Dataset, form: str) -> bytes:
    result = with_text(result)
    if form == "netcdf":
        return bytes(result.to_netcdf(engine="h5netcdf"))
    if form == "mat":
        return _mat(result)
    if form == "table":
        return table.as_text(result).encode()
    if form in ("latex", "markdown"):
        return (as_latex if form == "latex" else as_markdown)(table.Shown(result)).encode()
    return (as_csv if form == "csv" else as_json)(table.rows(result)).encode()


def form_of(path: str | os.PathLike[str]) -> str:
    if (suffix := Path(path).suffix.lower()) not in SUFFIXES:
        raise InputError(
            f"cannot tell the format of {os.fspath(path)}. End its name in one of "
            f"{', '.join(SUFFIXES)}."
        )
    return SUFFIXES[suffix]


def write_file(path: str | os.PathLike[str], content: bytes) -> None:
    """To a disk or to S3. A failure leaves the old file as it was."""
    given = Path(os.path.expanduser(path))
    if given.exists() and not given.is_file() and not given.is_dir():  # a pipe or a device
        given.write_bytes(content)
        return
    target = resolve(path)
    if target.is_folder():
        raise InputError(f"{os.fspath(path)} is a folder. Give a file's name.")
    target.parent.write(target.name, content)
