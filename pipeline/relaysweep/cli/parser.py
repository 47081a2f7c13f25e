"""The commands' arguments. Nothing heavy is imported, so that --help is instant."""

import argparse
import re
import sys
from collections.abc import Callable, Sequence
from typing import NoReturn

from relaysweep.support.errors import unknown
from relaysweep.support.messages import say
from relaysweep.support.version import __version__

KINDS = (
    "outage_rate",
    "outage_probability",
    "rate_cdf",
    "active_relays",
    "mean_rate",
    "throughput",
    "required_snr",
)


def _name(text: str) -> str:
    return text.lower().replace("-", "_")


class _Parser(argparse.ArgumentParser):
    def format_help(self) -> str:
        from relaysweep.cli.helptext import epilog

        command = self.prog.rpartition(" ")[2]
        return super().format_help() + (epilog(command) if command in COMMANDS else "")

    def error(self, message: str) -> NoReturn:
        say(f"error: {message}. See `{self.prog} --help`.")
        sys.exit(2)


def _store(parser: _Parser, selecting: bool = True) -> None:
    parser.add_argument(
        "store", help="the `out` of a run: a store, a folder of them, or a zip file"
    )
    if selecting:
        add = parser.add_argument
        add(
            "--sel",
            nargs="+",
            action="extend",
            default=[],
            metavar="DIM=LABEL",
            help="pick labels: geometry=line n_relays=2,4 snr_db=0:5:30",
        )


def _question(parser: _Parser) -> None:
    _store(parser)
    add = parser.add_argument
    add(
        "--outage",
        nargs="+",
        action="extend",
        metavar="P",
        help="outage probabilities (default: the last run's)",
    )
    add(
        "--rate",
        nargs="+",
        action="extend",
        metavar="R",
        help="rates in bit per channel use, for the outage probability (default: the "
        "target_rate, if a run gave one)",
    )
    which = parser.add_mutually_exclusive_group()
    which.add_argument("--mean", action="store_true", help="the mean rate")
    which.add_argument(
        "--throughput", action="store_true", help="R (1 - P(R)) at --rate, or else at the best rate"
    )
    add("--gain", metavar="DIM=A,B", help="the gain of label A over B, in outage rate or --mean")
    add(
        "--estimator", help="monte_carlo, tail, splitting or importance (default: each cell's best)"
    )
    add(
        "--cluster",
        nargs="+",
        metavar="WORD",
        help="where a large store is read: a choice of `cluster` and its settings, as in "
        "slurm cluster.queue=batch (default: this machine's cores)",
    )
    add("--confidence", default="0.95", metavar="C", help="of the intervals (default: 0.95)")


def _config(parser: _Parser, meaning: str) -> None:
    parser.add_argument("overrides", nargs="*", metavar="KEY=VALUE", help=meaning)


def _run(parser: _Parser) -> None:
    _config(parser, "settings, or a YAML file of them")
    add = parser.add_argument
    add("-m", "--multirun", action="store_true", help="one job for each combination of KEY=A,B")
    add(
        "-cd",
        "-cp",
        "--config-dir",
        "--config-path",
        metavar="DIR",
        help="a folder with your own YAML files",
    )
    add("-cn", "--config-name", metavar="NAME", help="the same as experiment=NAME")
    add(
        "-c",
        "--cfg",
        action="store_true",
        help="print the settings, and a batch cluster's job script; run nothing",
    )


def _query(parser: _Parser) -> None:
    _question(parser)
    add = parser.add_argument
    add(
        "--format",
        type=_name,
        choices=("table", "csv", "json", "netcdf", "mat", "latex", "markdown"),
        help="default: table, or by the name of --output",
    )
    add("-o", "--output", metavar="FILE", help="write a .csv, .json, .nc, .mat, .tex or .md file")


def _plot(parser: _Parser) -> None:
    _question(parser)
    add = parser.add_argument
    add(
        "--kind",
        type=_name,
        choices=KINDS,
        help="default: what `query` would answer",
    )
    add("-x", "--x", metavar="DIM", help="the horizontal axis (default: snr_db)")
    add(
        "--lines",
        nargs="+",
        metavar="DIM",
        help="the dimensions drawn as lines: the first by colour, the next by dash and marker. The "
        "rest become panels",
    )
    add(
        "--curve",
        action="append",
        default=[],
        metavar="[LABEL=]CURVE",
        help="lay a curve of your own over the plot: a CSV file with columns x and y, or a formula "
        "in snr_db, snr (linear), N, rate or outage. It may be repeated",
    )
    add("--xlabel", metavar="TEXT", help="in place of ours; between dollars it is mathematics")
    add("--ylabel", metavar="TEXT", help="likewise")
    add("--title", metavar="TEXT", help="likewise; '' for none")
    for axis in "xy":
        add(f"--{axis}lim", nargs="+", metavar="END", help=f"the two ends of the {axis} axis")
    add(
        "--style",
        type=_name,
        choices=("screen", "column"),
        default="screen",
        help="screen (default), or column for a journal's single column",
    )
    add(
        "-o",
        "--output",
        metavar="FILE",
        help=".pdf, .png, .svg, .eps, or .tex for pgfplots (default: KIND.pdf)",
    )


def _status(parser: _Parser) -> None:
    _store(parser, selecting=False)
    parser.add_argument(
        "--verify",
        action="store_true",
        help="check every chunk; exit with 1 if any is damaged, misplaced or missing",
    )
    parser.add_argument(
        "--trust",
        action="store_true",
        help="let --verify import and call the _target_ functions that the store names",
    )
    parser.add_argument(
        "--format", type=_name, choices=("table", "json"), default="table", help="default: table"
    )


def _explain(parser: _Parser) -> None:
    _store(parser)
    add = parser.add_argument
    which = parser.add_mutually_exclusive_group()
    which.add_argument(
        "--index", "--realization", metavar="I", help="the realization's index, from 0"
    )
    which.add_argument(
        "--worst", action="store_true", help="the realization with the least rate (the default)"
    )
    add("-o", "--output", "--plot", metavar="FILE", help="also draw it: .pdf, .png or .svg")
    add("--format", type=_name, choices=("table", "json"), default="table", help="default: table")
    add(
        "--trust",
        action="store_true",
        help="import and call the _target_ functions that the store names",
    )


def _solve(parser: _Parser) -> None:
    add = parser.add_argument
    add(
        "file",
        help="positions (x, y or lat, lon) or links (from, to, value; or a matrix), as CSV, a "
        "workbook, JSON, KML, GPX, GraphML, .mat, .npy or a simulator's file",
    )
    add("--source", required=True, metavar="NAME", help="the node that has the message")
    add("--destination", required=True, metavar="NAME", help="the node that it is for")
    add(
        "--relays", nargs="+", metavar="NAME", help="the nodes that may relay (default: all others)"
    )
    add(
        "--quantity",
        help="rssi, gain, path_loss, snr, positions or lengths, if the header does not say",
    )
    add(
        "--columns",
        nargs="+",
        action="extend",
        metavar="ROLE=COLUMN",
        help="what each column is, by heading or by number from 1: name=Ort lat=2 lon=3. The "
        "roles are name, x, y, z, lat, lon, from, to and value",
    )
    add("--sheet", metavar="NAME", help="the sheet, variable or list, by name or by number from 1")
    add("--average", default="db", help="of a link's repeated rows: db (default) or power")
    add("--encoding", metavar="NAME", help="of a text file, such as gbk; guessed by default")
    add(
        "--tx-power-dbm",
        default="0",
        metavar="DBM",
        help="for gains, path losses and --radio (default: 0)",
    )
    add("--noise-dbm", metavar="DBM", help="the noise power, for all quantities but snr")
    add("--mirror", action="store_true", help="let a link that is given one way hold both ways")
    add(
        "--snr-db",
        metavar="DB",
        help="positions: the direct link's SNR (default: 10); links: an offset (default: 0)",
    )
    add("--path-loss-exponent", default="2.5", metavar="A", help="for positions (default: 2.5)")
    add(
        "--allocation",
        default="optimal",
        help="optimal (default), equal, or another scheme of `run`",
    )
    add("--target-rate", metavar="R", help="for a scheme that needs one, such as selection_df")
    add(
        "--links",
        nargs="+",
        action="extend",
        metavar="KEY=VALUE",
        help="shift or remove classes of links, as in `run`: sd=off sr.gain_db=3",
    )
    add(
        "--radio",
        nargs="+",
        action="extend",
        metavar="KEY=VALUE",
        help="a link budget for positions, in place of --snr-db: carrier_ghz=2.4 noise_dbm=-94",
    )
    add(
        "--numbering",
        default="optimal",
        help="optimal (default), given (as in the file), or another of `run`",
    )
    add(
        "--max-nodes",
        metavar="N",
        help="the search budget, or none (default: about ten seconds' worth)",
    )
    add(
        "--format",
        type=_name,
        choices=("table", "json", "csv"),
        default="table",
        help="default: table",
    )
    add(
        "--plot",
        nargs="?",
        const="schedule.png",
        metavar="FILE",
        help="also draw it (default: schedule.png)",
    )


def _paper(parser: _Parser) -> None:
    parser.add_argument(
        "--out",
        default="outputs/paper",
        metavar="DIR",
        help="the folder to write (default: outputs/paper)",
    )
    _config(parser, "the settings realizations, seed, outage, channel and cluster of `run`")


COMMANDS: dict[str, tuple[str, Callable[[_Parser], None]]] = {
    "run": ("Sweep over fading into a store, and print the outage rates.", _run),
    "query": (
        "Reduce a store to outage rates; with --rate to outage probabilities; with both, to the "
        "SNR needed.",
        _query,
    ),
    "plot": ("Draw outage rates, outage probabilities, rate CDFs or active relays.", _plot),
    "status": ("Show a store's progress and provenance.", _status),
    "explain": ("Redraw one stored realization and show its schedule.", _explain),
    "solve": ("Find the best schedule for a network in a file.", _solve),
    "paper": ("Reproduce the figures of Beres and Adve, and test their claims.", _paper),
}


def parsers() -> tuple[_Parser, dict[str, _Parser]]:
    """The top one, and those of the commands."""
    top = _Parser(
        prog="relaysweep",
        description="Exact relay selection and time allocation, swept over fading.",
        epilog="Start with `relaysweep run experiment=line`. Each command's --help has examples.",
    )
    top.add_argument("--version", action="version", version=f"relaysweep {__version__}")
    commands = top.add_subparsers(title="commands", metavar="COMMAND")
    own = {}
    for name, (summary, define) in COMMANDS.items():
        own[name] = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        # argparse would take -1e2 for a flag.
        own[name]._negative_number_matcher = re.compile(r"-\.?\d")
        define(own[name])
    return top, own


def parse(words: Sequence[str]) -> argparse.Namespace:
    top, commands = parsers()
    if not words or words[0].startswith("-"):
        top.parse_args(words or ["--help"])
        top.error("name a command")
    if words[0] not in commands:
        top.error(str(unknown("command", words[0], commands)).rstrip("."))
    words = list(words)
    ends_in_store = "--sel" in words[:-2] and "=" in words[-2] and "=" not in words[-1]
    if ends_in_store and words[1].startswith("-"):
        words.insert(1, words.pop())  # or --sel would swallow the store
    return commands[words[0]].parse_intermixed_args(words[1:], argparse.Namespace(command=words[0]))
