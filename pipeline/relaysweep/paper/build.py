"""Write the figures and the report. That outlasts the sweeps, so two processes share it."""

import multiprocessing
import signal
from collections.abc import Iterable, Mapping
from pathlib import Path

from relaysweep.analysis.tables.files import write_file
from relaysweep.analysis.tables.plain import as_csv
from relaysweep.figures.files import save
from relaysweep.figures.style import plain_text
from relaysweep.paper import figures
from relaysweep.paper.claims import claims
from relaysweep.paper.data import compute, load
from relaysweep.paper.report import realizations_behind, report
from relaysweep.paper.verdict import Claim
from relaysweep.store.manifest import Manifest
from relaysweep.support.messages import note
from relaysweep.sweep.settings import Settings


@plain_text()
def _write(made: Iterable[figures.Made], out: Path) -> None:
    for name, figure, rows in made:
        save(figure, out / f"{name}.png", dpi=100)
        figure.set_layout_engine("none")  # it is laid out now, and doing that is the slow part
        save(figure, out / f"{name}.pdf")
        write_file(out / f"{name}.csv", as_csv(rows).encode())


def _leave_ctrl_c_to_the_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def _second_half(
    experiments: Mapping[str, Settings], stores: Mapping[str, Manifest], out: Path, command: str
) -> tuple[list[Claim], str]:
    _write(figures.without_sweeps(experiments["line"].model), out)
    data = load(experiments, stores)
    tested = claims(data)
    return tested, report(data, tested, command)


def build(experiments: Mapping[str, Settings], out: Path, command: str) -> list[Claim]:
    """`command` is what the report gives as the way to make it again."""
    count, earlier = experiments["line"].estimator.count, realizations_behind(out / "report.md")
    if earlier > count:
        note(
            f"this run of {count:,} realizations replaces the report and figures in {out}, which "
            f"were made from {earlier:,}. To keep those, press Ctrl-C and give another --out."
        )
    # Started first, so that its imports overlap with the cluster's start.
    with multiprocessing.get_context("spawn").Pool(1, _leave_ctrl_c_to_the_parent) as helper:
        stores = compute(experiments)
        second = helper.apply_async(_second_half, (experiments, stores, out, command))
        _write(figures.from_sweeps(load(experiments, stores)), out)
        tested, text = second.get()
    write_file(out / "report.md", text.encode())
    return tested
