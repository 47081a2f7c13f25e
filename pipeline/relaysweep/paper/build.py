"""Write the figures and the report. That outlasts the sweeps, so two processes share it."""

import multiprocessing
import signal
from collections.abc import Iterable, Mapping
from pathlib import Path

from relaysweep.analysis.export import write_file
from relaysweep.analysis.text import as_csv
from relaysweep.figures.style import save
from relaysweep.paper import figures
from relaysweep.paper.claims import Claim, claims
from relaysweep.paper.data import compute, load
from relaysweep.paper.report import report
from relaysweep.settings.schema import Settings
from relaysweep.store.manifest import Manifest


def _write(made: Iterable[figures.Made], out: Path) -> None:
    for name, figure, rows in made:
        save(figure, out / f"{name}.png", dpi=100)
        figure.set_layout_engine("none")  # it is laid out now, and doing that is the slow part
        save(figure, out / f"{name}.pdf")
        write_file(out / f"{name}.csv", as_csv(rows).encode())


def _leave_ctrl_c_to_the_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def _second_half(
    experiments: Mapping[str, Settings], stores: Mapping[str, Manifest], out: Path
) -> list[Claim]:
    _write(figures.without_sweeps(experiments["line"].model), out)
    return claims(load(experiments, stores))


def build(experiments: Mapping[str, Settings], out: Path) -> list[Claim]:
    # Started first, so that its imports overlap with the cluster's start.
    with multiprocessing.get_context("spawn").Pool(1, _leave_ctrl_c_to_the_parent) as helper:
        stores = compute(experiments)
        second = helper.apply_async(_second_half, (experiments, stores, out))
        data = load(experiments, stores)
        _write(figures.from_sweeps(data), out)
        tested = second.get()
    write_file(out / "report.md", report(data, tested).encode())
    return tested
