"""Whichever chunks a store has lost, its answers say that they are partial."""

import shutil
from pathlib import Path

import pytest

import relaysweep as rs
from relaysweep.analysis.outage import probabilities, rates

TAIL = {"estimator": "tail", "n_relays": 1, "realizations": 20_000, "outage": 0.5}
BUDGET = {"solver": {"max_nodes": 100}}


def is_partial(cube):
    answers = rates(cube, 0.1, 0.95), probabilities(cube, 1.0, 0.95)
    (said,) = {own.partial.item() for own in answers}
    assert all(("partial" in str(own.note.item())) == said for own in answers)
    return said


def chunks_of(variable):
    return sorted(file for file in Path("s.zarr", variable, "c").rglob("*") if file.is_file())


@pytest.mark.parametrize(
    ("sweep", "variables"),
    [
        (BUDGET | {"chunk_size": 300}, ["rate", "n_active", "rate_bound"]),
        (BUDGET | TAIL, ["tail/rate", "tail/index", "tail/sample_active", "tail/rate_bound"]),
        pytest.param(
            {"estimator": "splitting", "outage": 0.1, "splitting": {"replicas": 9}},
            [f"splitting/{name}" for name in ("rate", "n_active", "mixing", "proven", "solves")],
            marks=pytest.mark.slow,
        ),
    ],
)
def test_each_variable_alone_and_all_together(run, sweep, variables):
    assert not is_partial(run(**sweep))
    last = [chunks_of(name)[-1] for name in variables]
    for lost in (*([chunks_of(name)[0]] for name in variables), *([own] for own in last), last):
        content = {file: file.read_bytes() for file in lost}
        for file in lost:
            file.unlink()
        assert is_partial(rs.open_results("s.zarr")), lost
        for file in lost:
            file.write_bytes(content[file])


def test_a_tail_that_was_cut_or_saved_without_its_depths(run):
    cube = run(**TAIL)
    assert not is_partial(cube.isel(rank=slice(5000)))
    assert not is_partial(cube.drop_vars("tail_depth"))
    mean_active = rates(cube, 0.1, 0.95).mean_active.item()
    shutil.rmtree("s.zarr/tail/sample_active/c/0/0/0/0/0/1")
    assert is_partial(rs.open_results("s.zarr").drop_vars("tail_depth"))
    assert rates(run(**TAIL), 0.1, 0.95).mean_active == mean_active
