"""`relaysweep run`."""

import sys
from argparse import Namespace
from collections.abc import Mapping, Sequence
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any

import yaml

from relaysweep.cli.main import describe
from relaysweep.clusters.base import ClusterLost
from relaysweep.clusters.pool import Pool
from relaysweep.clusters.spread import using
from relaysweep.settings.compose import Composer
from relaysweep.settings.validate import validate
from relaysweep.store import folder
from relaysweep.store.layout import axes_in
from relaysweep.store.location import Location
from relaysweep.store.manifest import Manifest
from relaysweep.store.memo import remembered
from relaysweep.support.errors import InputError, RunError
from relaysweep.support.importing import without_collections
from relaysweep.support.messages import counted, say
from relaysweep.sweep.run import run_sweep
from relaysweep.sweep.settings import Settings

Done = tuple[Settings, Manifest]


def main(arguments: Namespace) -> int:
    composer = (
        Composer.from_folder(Path(arguments.config_dir)) if arguments.config_dir else Composer()
    )
    words = [word for word in arguments.overrides if not (arguments.cfg and word == "job")]
    words += [f"experiment={arguments.config_name}"] if arguments.config_name else []
    jobs = composer.jobs(words, arguments.multirun)
    if arguments.cfg:
        for job in jobs:
            _show(composer.tree(job))
        return 0
    failures: list[str] = []
    with closing(Pool()) as pool:
        if len(jobs) == 1:
            settings = validate(composer.tree(jobs[0]))
            done = [(settings, run_sweep(settings, pool))]
        else:
            done, failures = _multirun(composer, jobs, pool)
        _print_tables(done, pool)
    if failures:
        say(f"error: {counted(len(failures), 'job')} of {len(jobs)} failed: {'; '.join(failures)}.")
    return int(bool(failures))


def _show(tree: Mapping[str, Any]) -> None:
    cluster = validate(tree).cluster
    sys.stdout.write(
        yaml.safe_dump(dict(tree), sort_keys=False, allow_unicode=True, explicit_start=True)
    )
    if cluster.kind in ("slurm", "pbs"):
        from relaysweep.clusters.batch_systems.script import job_script

        script = job_script(cluster.kind, cluster.options)
        print("\n# The script of each job:")
        for line in filter(None, script.splitlines()):
            print(f"#   {line}")


def _multirun(
    composer: Composer, jobs: Sequence[Mapping[str, Any]], pool: Pool
) -> tuple[list[Done], list[str]]:
    swept = [key for key in jobs[0] if any(job[key] != jobs[0][key] for job in jobs)]
    names = [
        f"job {i + 1} ({' '.join(f'{key}={job[key]}' for key in swept)})"
        for i, job in enumerate(jobs)
    ]
    valid: dict[str, Settings] = {}
    errors: dict[str, Exception] = {}
    traces: dict[str, Any] = {}  # jobs share one copy of a network's frames
    for name, job in zip(names, jobs, strict=True):
        try:
            tree = composer.tree(job)
            key = repr(tree["network"])
            valid[name] = validate(tree | {"network": traces.get(key, tree["network"])})
            if valid[name].model.frames:
                traces[key] = valid[name].model.network
        except InputError as error:
            errors[name] = error
    if not valid:
        raise errors[names[0]]
    _check_shared_stores(list(valid.values()))
    for name, problem in errors.items():
        say(f"error: {name} failed: {problem}")
    done = []
    for name, settings in valid.items():
        say(f"Starting {name} of {len(jobs)}.")
        try:
            done.append((settings, run_sweep(settings, pool)))
        except ClusterLost:
            raise
        except (InputError, RunError, OSError) as error:
            say(f"error: {name} failed: {describe(error)}")
            errors[name] = error
    return done, [name for name in names if name in errors]


def _check_shared_stores(jobs: Sequence[Settings]) -> None:
    """Refuse jobs that are sent to one store, and cannot share it."""
    first: dict[Location, Settings] = {}
    for settings in jobs:
        other = first.setdefault(settings.out, settings)
        keys = folder.conflicts(other.result_changing(), settings.result_changing())
        if keys and settings.out.name.endswith(folder.SUFFIX):
            raise InputError(
                f"out={settings.out} is one store, and the jobs differ in {keys[0]}. "
                "Give a folder as `out`."
            )


def _print_tables(done: Sequence[Done], pool: Pool) -> None:
    """For each `out`, the labels that were asked for."""
    groups: dict[Any, list[Done]] = {}
    for settings, store in done:
        kinds = bool(settings.model.target_rate), bool(settings.model.channel.radio)
        groups.setdefault((settings.out, settings.estimator.name, kinds), []).append(
            (settings, store)
        )
    for (out, estimator, _), group in groups.items():
        stores = list({store.location: store for _, store in group}.values())
        cells = {cell for settings, _ in group for cell in settings.cells}
        labels = [sorted(set(along)) for along in zip(*cells, strict=True)]
        outages = list(dict.fromkeys(p for settings, _ in group for p in settings.estimator.outage))
        rates = [rate for settings, _ in group if (rate := settings.model.target_rate)]
        with using(pool, group[-1][0].cluster):
            text = remembered(stores, partial(_table, stores), labels, outages, rates, estimator)
        print(text, end="", flush=True)
        say(f"Results are in {out}.")


def _table(
    stores: Sequence[Manifest],
    labels: list[list[Any]],
    outages: list[float],
    rates: list[float],
    estimator: str,
) -> str:
    with without_collections():
        from relaysweep.analysis import outage
        from relaysweep.analysis.results import open_stores
        from relaysweep.analysis.tables.rows import as_text

    cube = open_stores(stores)
    axes = zip(axes_in(cube.coords), labels, strict=True)
    asked = {axis: cube[axis].isin(along) for axis, along in axes}
    cube = cube.isel({axis: mask for axis, mask in asked.items() if not mask.all()})
    if rates:
        levels = None if "target_rate" in cube.dims else rates
        return as_text(outage.probabilities(cube, levels, 0.95, estimator))
    return as_text(outage.rates(cube, outages, 0.95, estimator))
