"""`table` and `export`: results and figures on their way out of Python."""

import os
import sys
from typing import TYPE_CHECKING

import pandas as pd
import xarray as xr

from relaysweep.analysis.tables.files import encode, form_of, write_file
from relaysweep.analysis.tables.rows import Shown
from relaysweep.cube.options import own_options
from relaysweep.support.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _checked(result: object) -> xr.Dataset:
    if not isinstance(result, xr.Dataset) or "realization" in result.dims:
        raise InputError(
            "this takes a reduced Dataset, not a cube. "
            "Give it what outage_rate or its kin returned."
        )
    if missing := [name for name in ("requested", "note") if name not in result]:
        raise InputError(
            f"the result has lost `{missing[0]}`, which says what its numbers are worth. "
            "Export all its variables."
        )
    return result


@own_options()
def table(result: xr.Dataset) -> pd.DataFrame:
    """A result of `outage_rate` or its kin as a pandas DataFrame, which a notebook shows well.

    It has the rows and columns that `relaysweep query` prints. The labels that differ between the
    rows are its index, and the others are in its `attrs`.

    >>> import relaysweep as rs
    >>> cube = rs.run(n_relays=[1, 2], snr_db=10, realizations=5000, out="study.zarr")
    >>> rates = rs.table(rs.outage_rate(cube))
    >>> rates.index.name, list(rates.columns)
    ('n_relays', ['rate', 'lower', 'upper', 'realizations', 'mean_active'])
    """
    shown = Shown(_checked(result))
    columns = [*shown.names, *(["is_bound"] if "is_bound" in shown.rows[0] else [])]
    frame = pd.DataFrame(shown.rows, columns=columns)
    if index := [name for name in shown.names if name in shown.labels and name != "estimator"]:
        frame = frame.set_index(index)
    frame.attrs = dict(shown.shared)
    return frame


@own_options()
def export(result: "xr.Dataset | Figure", path: str | os.PathLike[str]) -> None:
    """Write a result or a figure to a file, in the format that its name ends in.

    Args:
        result: what `outage_rate` or its kin returned, for .csv, .json, .nc (netCDF), .mat
            (MATLAB), or a table as .txt, .md or .tex. Or a figure, for .pdf, .png, .svg or .eps;
            one of `plot` also for .tex, as pgfplots with its data inside.
        path: the file, or an `s3://` URL.

    >>> import relaysweep as rs
    >>> cube = rs.run(n_relays=[1, 2], snr_db=10, realizations=5000, out="study.zarr")
    >>> rs.export(rs.outage_rate(cube), "rates.csv")
    >>> from pathlib import Path
    >>> Path("rates.csv").read_text()[:69]
    'geometry,n_relays,numbering,allocation,snr_db,outage,rate,lower,upper'
    >>> rs.export(rs.plot(cube, style="column"), "rates.tex")
    """
    figures = sys.modules.get("matplotlib.figure")  # without it there can be no figure
    if figures and isinstance(result, figures.Figure):
        from relaysweep.figures.files import save

        save(result, path)
    else:
        write_file(path, encode(_checked(result), form_of(path)))
