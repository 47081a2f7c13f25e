"""`relaysweep paper`."""

from argparse import Namespace
from pathlib import Path

from relaysweep.analysis.text import aligned
from relaysweep.notes import say
from relaysweep.paper.build import build
from relaysweep.paper.data import settings_for


def main(arguments: Namespace) -> int:
    out = Path(arguments.out).expanduser()
    tested = build(settings_for(arguments.overrides, out), out)
    print(aligned([{"verdict": claim.verdict, "claim": claim.words} for claim in tested]), end="")
    say(f"The figures and report.md are in {out}.")
    return 0
