"""`relaysweep paper`."""

from argparse import Namespace
from pathlib import Path

from relaysweep.analysis.export import write_file
from relaysweep.analysis.text import aligned, as_csv
from relaysweep.figures.style import save
from relaysweep.notes import say
from relaysweep.paper.claims import claims
from relaysweep.paper.data import compute, settings_for
from relaysweep.paper.figures import figures
from relaysweep.paper.report import report


def main(arguments: Namespace) -> int:
    out = Path(arguments.out).expanduser()
    experiments = settings_for(arguments.overrides, out)
    data = compute(experiments)
    for name, figure, rows in figures(data, experiments["line"].model):
        save(figure, out / f"{name}.png", dpi=100)
        figure.set_layout_engine("none")  # it is laid out now, and doing that is the slow part
        save(figure, out / f"{name}.pdf")
        write_file(out / f"{name}.csv", as_csv(rows).encode())
    tested = claims(data)
    write_file(out / "report.md", report(data, tested).encode())
    print(aligned([{"verdict": claim.verdict, "claim": claim.words} for claim in tested]), end="")
    say(f"The figures and report.md are in {out}.")
    return 0
