"""`relaysweep paper`."""

from argparse import Namespace
from pathlib import Path

from relaysweep.analysis.tables.plain import aligned
from relaysweep.paper.build import build
from relaysweep.paper.data import command_for, settings_for
from relaysweep.support.errors import InputError
from relaysweep.support.messages import say


def main(arguments: Namespace) -> int:
    if "://" in arguments.out:
        raise InputError("--out is a URL. Give a folder on this machine.")
    out = Path(arguments.out).expanduser()
    experiments = settings_for(arguments.overrides, out)
    tested = build(experiments, out, command=command_for(arguments.overrides))
    rows = [{"verdict": claim.verdict.value, "claim": claim.statement} for claim in tested]
    print(aligned(rows), end="")
    say(f"The figures and report.md are in {out}.")
    return 0
