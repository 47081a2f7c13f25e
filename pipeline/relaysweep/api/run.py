"""`run`: a sweep from Python."""

import os
from collections.abc import Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

import xarray as xr

from relaysweep.analysis.results import open_stores
from relaysweep.clusters.pool import Pool
from relaysweep.cube.options import own_options
from relaysweep.readers.request import Caller
from relaysweep.settings.compose import Composer
from relaysweep.settings.overrides import KINDS
from relaysweep.settings.validate import validate
from relaysweep.support.errors import InputError
from relaysweep.sweep.run import run_sweep


@own_options()
def run(
    *overrides: str,
    client: Any = None,
    config_dir: str | os.PathLike[str] | None = None,
    **settings: Any,
) -> xr.Dataset:
    """Compute what the store lacks of a sweep, and open the store.

    Args:
        overrides: words as on the command line, such as "channel.link_failure=0.1".
        client: a `distributed.Client` to use in place of the `cluster` setting. It stays open.
        config_dir: a folder with your own YAML files.
        settings: those that `relaysweep run --help` lists. A group takes a name or a dict:
            `channel="rician"`, `solver={"max_nodes": 1000}`. `network` also takes a `Network`.

    Returns:
        The whole store, lazily, as from `open_results`: also the cells of earlier runs.

    Raises:
        ValueError: for bad settings, before anything is started or written.
        RuntimeError: if the work fails. The same call resumes it.

    >>> import relaysweep as rs
    >>> cube = rs.run(n_relays=[1, 4], snr_db="0:10:20", realizations=5000, out="study.zarr")
    >>> dict(cube.rate.squeeze().sizes)
    {'n_relays': 2, 'snr_db': 3, 'realization': 5000}
    """
    for word in overrides:
        if not isinstance(word, str):
            raise InputError(f"{word!r} is not a 'key=value' string. Give settings as keywords.")
    composer = Composer() if config_dir is None else Composer.from_folder(Path(config_dir))
    experiment = settings.pop("experiment", None)
    if experiment is not None:
        overrides = (*overrides, f"experiment={os.fspath(experiment)}")
    job, *others = composer.jobs(overrides, multirun=False)
    if others:
        raise InputError(
            "the experiment is a multirun. Use `relaysweep run`, or call run once for each job."
        )
    for group in KINDS:
        if isinstance(settings.get(group), Mapping):
            settings |= {f"{group}.{key}": value for key, value in settings.pop(group).items()}
    checked = validate(composer.tree(job | settings), Caller.RUN_FUNCTION)
    with closing(Pool(client)) as pool:
        return open_stores([run_sweep(checked, pool)])
