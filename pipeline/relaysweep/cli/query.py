"""`relaysweep query`."""

import json
import sys
from argparse import Namespace
from collections.abc import Iterator
from contextlib import closing, contextmanager

import xarray as xr

from relaysweep.analysis import notes, outage
from relaysweep.analysis.averages import means, throughputs
from relaysweep.analysis.gain import gain
from relaysweep.analysis.needed_snr import needed_snr
from relaysweep.analysis.results import only, open_results
from relaysweep.analysis.select import select
from relaysweep.analysis.tables import files as export
from relaysweep.analysis.target import default_rates
from relaysweep.clusters.pool import LOCAL, Pool
from relaysweep.clusters.spread import using
from relaysweep.support.errors import InputError
from relaysweep.support.messages import note, say
from relaysweep.support.values import items, probability, series


@contextmanager
def workers(arguments: Namespace) -> Iterator[None]:
    """Those of --cluster. They are started only if the work is large."""
    cluster = LOCAL
    if arguments.cluster:
        from relaysweep.settings.cluster import from_words  # which takes Hydra

        cluster = from_words(arguments.cluster)
    with closing(Pool()) as pool, using(pool, cluster):
        yield


def chosen(arguments: Namespace) -> xr.Dataset:
    return only(select(open_results(arguments.store), arguments.sel), arguments.estimator)


def outages(arguments: Namespace, cube: xr.Dataset) -> list[float]:
    if arguments.outage:
        return [probability("--outage", p) for p in items("--outage", arguments.outage)]
    latest = max(json.loads(cube.attrs["runs"]), key=lambda run: run["started"])
    return list(latest["settings"]["outage"])


def rates(arguments: Namespace) -> list[float]:
    words = items("--rate", arguments.rate)
    return [rate for word in words for rate in (series("--rate", word) if ":" in word else [word])]


def _one(flag: str, values: list[float]) -> float:
    if len(values) > 1:
        raise InputError(f"this question takes one {flag}, not {len(values)}. Give one.")
    return values[0]


def answer(arguments: Namespace, cube: xr.Dataset) -> xr.Dataset:
    levels, confidence = outages(arguments, cube), probability("--confidence", arguments.confidence)
    if arguments.mean and (arguments.outage or arguments.rate):
        raise InputError("--mean takes no --outage and no --rate. Ask one question at a time.")
    if arguments.throughput:
        if arguments.outage or arguments.gain:
            raise InputError("--throughput takes only --rate. Leave out --outage and --gain.")
        return throughputs(cube, rates(arguments) if arguments.rate else None, confidence)
    if arguments.gain:
        dim, _, labels = arguments.gain.partition("=")
        if arguments.rate or len(pair := labels.strip("[]").split(",")) != 2:
            raise InputError(
                f"--gain {arguments.gain} needs two labels and no --rate. "
                "Write --gain allocation=optimal,equal."
            )
        level = None if arguments.mean else _one("--outage", levels)
        return gain(cube, dim, pair[0].strip(), pair[1].strip(), level, confidence)
    if arguments.mean:
        return means(cube, confidence)
    if arguments.rate and arguments.outage:
        return needed_snr(
            cube, _one("--rate", rates(arguments)), _one("--outage", levels), confidence
        )
    if arguments.rate:
        return outage.probabilities(cube, rates(arguments), confidence)
    if default_rates(cube) and not arguments.outage:
        return outage.probabilities(cube, None, confidence)
    return outage.rates(cube, levels, confidence)


def main(arguments: Namespace) -> int:
    form = arguments.format or (export.form_of(arguments.output) if arguments.output else "table")
    if form in ("netcdf", "mat") and not arguments.output:
        raise InputError(f"--format {form} is no text. Add --output FILE.")
    with workers(arguments):
        result = answer(arguments, chosen(arguments))
    if not result["requested"].any():
        raise InputError(
            "no run asked for these cells. `relaysweep status` lists those that there are."
        )
    content = export.encode(result, form)
    if arguments.output:
        export.write_file(arguments.output, content)
        say(f"Wrote {arguments.output}.")
    else:
        sys.stdout.write(content.decode())
    if form not in ("table", "markdown") or arguments.output:
        for caveat in notes.summary(result):
            note(caveat)
    return 0
