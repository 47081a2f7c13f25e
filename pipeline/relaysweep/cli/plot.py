"""`relaysweep plot`."""

from argparse import Namespace
from typing import Any

import xarray as xr

from relaysweep.analysis.target import default_rates
from relaysweep.cli.query import answer, chosen, outages, rates, workers
from relaysweep.figures.files import format_of, save
from relaysweep.figures.plot import plot
from relaysweep.support.errors import InputError
from relaysweep.support.messages import say
from relaysweep.support.values import items, probability


def _kind(arguments: Namespace, cube: xr.Dataset) -> str:
    """That of --kind, or else the question that `query` would answer."""
    flags = {
        "gain": arguments.gain,
        "mean_rate": arguments.mean,
        "throughput": arguments.throughput,
    }
    named = [kind for kind, is_given in flags.items() if is_given]
    if named and arguments.kind not in (None, named[0]):
        raise InputError(f"--kind {arguments.kind} and {named[0]} are two questions. Ask one.")
    if arguments.kind or named:
        return str(arguments.kind or named[0])
    if arguments.outage:
        return "required_snr" if arguments.rate else "outage_rate"
    return "outage_probability" if arguments.rate or default_rates(cube) else "outage_rate"


def main(arguments: Namespace) -> int:
    format_of(arguments.output or "plot.pdf")
    cube = chosen(arguments)
    kind = _kind(arguments, cube)
    if arguments.outage and kind not in ("outage_rate", "required_snr", "gain"):
        raise InputError(f"{kind} takes no --outage. Leave it out, or ask another question.")
    looks = {key: getattr(arguments, key) for key in ("x", "lines", "style", "title")}
    for axis in "xy":
        ends = getattr(arguments, f"{axis}lim")
        looks[f"{axis}lim"] = ends and items(f"--{axis}lim", ends)
        looks[f"{axis}label"] = getattr(arguments, f"{axis}label")
    question: dict[str, Any] = {
        "kind": kind,
        "outage": outages(arguments, cube),
        "rate": rates(arguments) if arguments.rate else None,
        "confidence": probability("--confidence", arguments.confidence),
    }
    with workers(arguments):
        if kind == "gain":
            cube, question = answer(arguments, cube), {}
        figure = plot(cube, curves=arguments.curve, **question, **looks)
    output = arguments.output or f"{kind}.pdf"
    save(figure, output)
    say(f"Wrote {output}.")
    return 0
