"""Damage is found, never read as a number, and mended by the next run."""

import random
from pathlib import Path

import pytest
import xarray as xr

import relaysweep as rs
from processes import contents, stamps


def flip(path):
    content, bit = bytearray(path.read_bytes()), random.Random(0).randrange(800)
    content[bit // 8] ^= 1 << bit % 8
    path.write_bytes(content)


HARMS = {
    "flipped": flip,
    "truncated": lambda path: path.write_bytes(path.read_bytes()[:-9]),
    "emptied": lambda path: path.write_bytes(b""),
    "missing": Path.unlink,
}


@pytest.mark.parametrize("variable", ["rate", "n_active"])
@pytest.mark.parametrize("harm", HARMS)
def test_damage(run, cli, monkeypatch, harm, variable):
    monkeypatch.setattr("relaysweep.store.survey._READ_WHOLE_UP_TO", 0)  # as for a large store
    sweep = {"snr_db": [0, 10], "realizations": 1000, "chunk_size": 300}
    run(**sweep)
    whole, path = contents("s.zarr"), Path(f"s.zarr/{variable}/c/0/0/0/0/1/2")
    assert cli("status", "s.zarr", "--verify").code == 0
    HARMS[harm](path)
    query = cli("query", "s.zarr", "--outage", 0.1)
    if harm == "missing":
        assert "partial" in query.out
    else:
        assert (query.code, query.out) == (1, "")
        assert "damaged" in query.err
        with pytest.raises(ValueError, match="checksum"):
            xr.open_zarr("s.zarr", consolidated=False).load()
    status = cli("status", "s.zarr", "--verify")
    assert status.code == 1
    assert f"{variable}/c/0/0/0/0/1/2" in status.out
    before = stamps("s.zarr")
    run(**sweep | {"realizations": 100})
    assert contents("s.zarr") == whole
    assert [own for own, stamp in stamps("s.zarr").items() if before.get(own) != stamp] == [path]
    assert cli("status", "s.zarr", "--verify").code == 0


def test_a_changed_label_is_not_believed(run, cli):
    run()
    root = Path("s.zarr/zarr.json")
    root.write_text(root.read_text().replace("[10.0]", "[30.0]"))
    done = cli("query", "s.zarr")
    assert (done.out, "checksum" in done.err) == ("", True)


def test_lost_labels_and_metadata_are_found_and_mended(run, cli):
    cube = run().load()
    whole = contents("s.zarr")
    Path("s.zarr/snr_db/c/0").unlink()
    Path("s.zarr/rate/zarr.json").write_text("{")
    assert cli("status", "s.zarr", "--verify").code == 1
    xr.testing.assert_equal(rs.open_results("s.zarr"), cube)
    run()
    assert contents("s.zarr") == whole
