"""No cell's values appear under another's label."""

import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from numcodecs import Blosc

import relaysweep as rs
from processes import contents
from relaysweep.store import encoding, lease
from relaysweep.store.chunks import Column
from relaysweep.store.locate import locate
from relaysweep.sweep.integrity import audit
from stores import edit, swap, to_format_1

ROOT = Path("s.zarr/zarr.json")


@pytest.fixture
def old():
    shutil.unpack_archive(Path(__file__).with_name("format_1.zip"), "s.zarr")


def test_an_older_root_is_restored_and_then_the_newer(run, cli):
    truth = run(snr_db=10, out="fresh.zarr").rate.load()
    run(snr_db=0)
    older = ROOT.read_bytes()
    run(snr_db=30, allocation=["optimal", "equal"], keep_schedule=True)
    newer = ROOT.read_bytes()
    ROOT.write_bytes(older)
    xr.testing.assert_equal(run(snr_db=10).rate.sel(snr_db=[10]), truth)
    run(snr_db=0, allocation="equal")
    with pytest.warns(UserWarning, match="not recognized"):
        plain = xr.open_zarr("s.zarr", consolidated=False)
    assert plain.rate.sel(allocation="equal", snr_db=10).isnull().all()
    assert "time_share" not in plain
    ROOT.write_bytes(newer)
    query = cli("query", "s.zarr", "--outage", 0.1)
    assert (query.code, query.out) == (1, "")
    assert "not written for this place" in query.err


def test_chunks_that_a_restored_root_forgot_are_not_computed_again(run, capsys):
    run(snr_db=0)
    older = ROOT.read_bytes()
    grown = run(snr_db=30).load()
    ROOT.write_bytes(older)
    xr.testing.assert_equal(run(snr_db=30), grown)
    assert "Nothing to compute" in capsys.readouterr().err


def test_a_run_that_sleeps_in_its_last_step_cannot_write_over_its_successor(monkeypatch):
    store, replace = locate("s.zarr"), os.replace

    def asleep(draft, target):
        monkeypatch.undo()
        store.write(first.key, b"ended")
        with lease.hold(store) as second:
            second.write("zarr.json", b"newer")
        return replace(draft, target)

    with lease.hold(store) as first:
        monkeypatch.setattr(os, "replace", asleep)
        with pytest.raises(RuntimeError, match="took it over"):
            first.write("zarr.json", b"stale")
    assert store.read("zarr.json") == b"newer"


def test_a_partial_chunk_that_is_lost_between_slices_is_computed_again(run, monkeypatch):
    whole = run(realizations=13_000, out="whole.zarr")
    fill_in, lost = Column.fill_in, []

    def losing(column, chunk, offset, values):
        fill_in(column, chunk, offset, values)
        if offset and column.array == "rate" and not lost:
            lost.append(column.path(chunk))
            column.store.remove(lost[0])

    monkeypatch.setattr("relaysweep.sweep.worker.tasks.SLICE_S", 0)
    monkeypatch.setattr(Column, "fill_in", losing)
    xr.testing.assert_equal(run(realizations=13_000), whole)
    assert lost


@pytest.mark.parametrize("count", [1, 16, 300, 2**17 + 5])
@pytest.mark.parametrize("dtype", ["<f4", "<i2"])
def test_a_sealed_chunk_is_a_plain_blosc_frame(count, dtype):
    noise = np.frombuffer(np.random.default_rng(0).bytes(4 * count), dtype)[:count]
    for values in (noise, np.ones(count, dtype)):  # Blosc copies the one and packs the other
        frame = encoding.encode(values, b"12345678")[:-4]
        assert int.from_bytes(frame[12:16], "little") == len(frame)
        assert Blosc().decode(frame) == values.tobytes()


SWAPS = {
    "rate/c/0/0/0/0/0/0": "rate/c/1/1/0/0/0/0",
    "rate_bound/c/1/1/0/0/0/1": "rate_bound/c/0/0/0/0/0/1",
    "time_share/c/0/0/0/0/0/0/1": "time_share/c/0/0/0/0/0/0/2",
    "splitting/rate/c/1/1/0/0/0/2/0": "splitting/rate/c/1/1/0/0/0/5/0",
}


def test_swapped_chunks_of_format_1(old, run, cli, monkeypatch):
    # As for a large store, of which only a little is recomputed.
    monkeypatch.setattr("relaysweep.sweep.integrity.verify._BUDGET_S", 1e-9)
    monkeypatch.setattr(audit, "_LEADING", (2, 2))
    before = rs.open_results("s.zarr").load()
    for first, second in SWAPS.items():
        swap(f"s.zarr/{first}", f"s.zarr/{second}")
    status = cli("status", "s.zarr", "--verify")
    assert status.code == 1
    assert [file for file in (*SWAPS, *SWAPS.values()) if file not in status.out] == []
    with pytest.raises(RuntimeError, match="damaged"):
        rs.open_results("s.zarr").load()
    # This run names neither the network, nor schedules, nor replicas.
    channel = {"fading": "rician", "shadowing_db": 2, "link_failure": 0.01}
    cell = {"geometry": "random", "n_relays": 4, "numbering": "random", "realizations": 10}
    repaired = run(**cell, channel=channel, solver={"max_nodes": 100})
    xr.testing.assert_equal(repaired, before)


def test_a_run_checks_the_unsealed_chunks_that_it_takes_up(run, monkeypatch):
    """A stale run of format 1 has put its label on the chunks of another."""
    truth = run(snr_db=10, out="fresh.zarr")
    run(snr_db=30, out="other.zarr")
    with monkeypatch.context() as patch:
        patch.setattr("relaysweep.sweep.dispatch.submit.compute", lambda *_: None)
        run(snr_db=10)
    for store in ("s.zarr", "other.zarr"):
        to_format_1(store)
    for variable in ("rate", "n_active"):
        shutil.copytree(f"other.zarr/{variable}/c", f"s.zarr/{variable}/c")
    xr.testing.assert_equal(run(snr_db=10), truth)


def test_an_edited_or_lost_root_is_refused_and_then_restored(run, cli):
    run()
    whole = ROOT.read_bytes()
    edit(ROOT, '"channel.path_loss_exponent": 2.5', '"channel.path_loss_exponent": 3.0')
    assert "damaged" in cli("query", "s.zarr").err
    assert cli("status", "s.zarr", "--verify").code == 1
    with pytest.raises(ValueError, match=r"computed with channel\.path_loss_exponent=2\.5"):
        run("channel.path_loss_exponent=3")
    run()
    assert ROOT.read_bytes() == whole
    ROOT.unlink()
    assert "Run the sweep again" in cli("query", "s.zarr").err
    run()
    assert ROOT.read_bytes() == whole


def test_an_edited_setting_of_format_1(old, cli):
    whole = ROOT.read_text()
    edit(ROOT, '"solver.max_nodes": 100', '"solver.max_nodes": 200')
    assert "solver.max_nodes both as 200 and as 100" in cli("query", "s.zarr").err
    ROOT.write_text(whole.replace('"seed": 2010', '"seed": 7'))
    root = json.loads(ROOT.read_text())
    for record in root["attributes"]["runs"]:
        record["versions"]["numpy"] = np.__version__  # or NumPy might be the cause
    ROOT.write_text(json.dumps(root))
    status = cli("status", "s.zarr", "--verify")
    assert (status.code, "no longer give its draws" in status.out) == (1, True)


def test_edited_array_metadata_is_found_and_mended(run, cli):
    run()
    whole = contents("s.zarr")
    edits = {
        "rate": ('"NaN"', "0.0"),
        "n_active": ('"little"', '"big"'),
        "snr_db": ('"separator": "/"', '"separator": "."'),
        "n_relays": ('"crc32c"', '"gzip"'),
    }
    for array, (old, new) in edits.items():
        edit(f"s.zarr/{array}/zarr.json", old, new)
    status = json.loads(cli("status", "s.zarr", "--verify", "--format", "json").out)
    assert {fault.partition("/")[0] for fault in status[0]["faults"]} == set(edits)
    run()
    assert contents("s.zarr") == whole
