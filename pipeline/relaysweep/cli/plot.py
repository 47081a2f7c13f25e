"""`relaysweep plot`."""

from argparse import Namespace

from relaysweep.analysis.target import default_rates
from relaysweep.cli.query import chosen, outages, rates, workers
from relaysweep.figures.files import format_of, save
from relaysweep.figures.plot import plot
from relaysweep.support.errors import InputError
from relaysweep.support.messages import say
from relaysweep.support.values import probability


def main(arguments: Namespace) -> int:
    format_of(arguments.output or "plot.pdf")
    cube = chosen(arguments)
    has_rate = arguments.rate or (default_rates(cube) and not arguments.outage)
    kind = arguments.kind or ("outage_probability" if has_rate else "outage_rate")
    output = arguments.output or f"{kind}.pdf"
    if arguments.outage and kind != "outage_rate":
        raise InputError(f"{kind} takes no --outage. Leave it out, or leave out --rate and --kind.")
    with workers(arguments):
        figure = plot(
            cube,
            kind,
            x=arguments.x,
            lines=arguments.lines,
            outage=outages(arguments, cube),
            rate=rates(arguments) if arguments.rate else None,
            confidence=probability("--confidence", arguments.confidence),
            curves=arguments.curve,
            style=arguments.style,
        )
    save(figure, output)
    say(f"Wrote {output}.")
    return 0
