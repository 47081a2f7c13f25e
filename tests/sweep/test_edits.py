"""An edited `_target_` function is never taken for the old one."""

import importlib
import json
import os
import shutil
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest

import relaysweep as rs
from stores import edit, to_format_1

# The module that made format_1_target.zip. Never write that file again.
MINE = """P = 1e-6


def fade(rng, shape):
    return rng.exponential(size=shape) * (rng.random(shape) >= P)
"""
SWEEP = {"n_relays": 0, "snr_db": [0, 10], "realizations": 300, "chunk_size": 200}
SWEEP |= {"channel": {"_target_": "mine.fade"}}
LONGER = SWEEP | {"realizations": 500}


@pytest.fixture(autouse=True)
def _mine(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")  # for child processes too
    Path("mine.py").write_text(MINE)
    yield
    sys.modules.pop("mine", None)


def edit_and_restart(old, new):
    edit("mine.py", old, new)
    sys.modules.pop("mine", None)


def refusal(run, **settings):
    with pytest.raises(ValueError, match=r"mine") as caught:
        run(**settings)
    assert "NumPy" not in str(caught.value)
    return str(caught.value)


def advised(message):
    return message.rpartition("harmless_edit=")[2].split(".")[0]


def test_an_edit_is_refused_until_it_is_declared_harmless(run, cli):
    run(**SWEEP)
    edit_and_restart("1e-6", "1e-5")
    message = refusal(run, **SWEEP)
    assert "see mine.P" in message
    assert refusal(run, **LONGER) == message
    assert "code of mine.fade (see mine.P)" in cli("status", "s.zarr", "--verify", "--trust").err
    assert "has changed" in cli("explain", "s.zarr", "--sel", "snr_db=0", "--trust").err
    with pytest.raises(ValueError, match="names no code"):
        run("harmless_edit=true", **SWEEP)
    harmless = advised(message)
    cube = run(f"harmless_edit={harmless}", **LONGER)
    assert json.loads(cube.attrs["runs"])[-1]["settings"]["harmless_edit"] == [harmless]
    assert "declared harmless (mine.P)" in cli("status", "s.zarr").out
    assert run(**LONGER).rate.count() == 1000
    edit_and_restart("1e-5", "2e-5")
    assert advised(refusal(run, **LONGER, harmless_edit=harmless)) != harmless


def test_an_edit_that_shows_in_the_draws_cannot_be_declared_harmless(run):
    run(**SWEEP)
    edit_and_restart("1e-6", "0.5")
    message = refusal(run, **SWEEP)
    assert "(see mine.P) has changed, and gives other values" in message
    assert "harmless_edit" not in message


def test_a_folder_keeps_to_one_version(run):
    run(**SWEEP, out="folder")
    edit_and_restart("1e-6", "1e-5")
    assert "see mine.P" in refusal(run, **SWEEP, seed=1, out="folder")


def test_chunks_of_other_code_are_not_taken_up(run):
    run(geometry="line", n_relays=1)
    older = Path("s.zarr/zarr.json").read_bytes()
    for height in (1e-9, 2e-9):  # the same draws, to single precision
        Path("s.zarr/zarr.json").write_bytes(older)
        place = {"_target_": lambda *_, height=height: [[0.5, height]], "name": "own"}
        cube = run(geometry=place, n_relays=1)
        assert [own["solves"] for own in json.loads(cube.attrs["runs"])] == [500, 500]


@pytest.mark.parametrize(("old", "new"), [("1e-6", "10**-5"), (">= P", ">= 10 * P")])
def test_a_module_that_was_edited_after_its_import(run, old, new):
    importlib.import_module("mine")
    edit("mine.py", old, new)
    assert "importlib.reload" in refusal(run, **SWEEP)
    assert not Path("s.zarr").exists()


def test_an_edit_that_pythons_own_cache_hides(run, monkeypatch):
    monkeypatch.setattr(sys, "dont_write_bytecode", False)
    importlib.import_module("mine")
    written = os.stat("mine.py")
    edit_and_restart("1e-6", "1e-4")
    os.utime("mine.py", ns=(written.st_atime_ns, written.st_mtime_ns))
    assert "Python took the old code" in refusal(run, **SWEEP)


def test_workers_with_other_code(monkeypatch):
    """The session has changed a constant, and the worker's process imports the file."""
    monkeypatch.setattr("relaysweep.usercode.staleness._CLOCKS_S", -1e9)  # as for an old file
    importlib.import_module("mine").P = 1e-5
    with pytest.raises(RuntimeError, match=r"has other code for mine\.fade .* see mine\.P"):
        rs.run("cluster.workers=1", **SWEEP, out="s.zarr")
    assert rs.open_results("s.zarr").rate.count() == 0


def test_a_store_of_format_1_never_recorded_its_code(run, cli, capsys):
    shutil.unpack_archive(Path(__file__).parents[1] / "store/format_1_target.zip", "s.zarr")
    shutil.copy("s.zarr/rate/c/0/0/0/0/0/0", "s.zarr/rate/c/0/0/0/0/1/0")
    status = cli("status", "s.zarr", "--verify")
    assert (status.code, "mine" in sys.modules) == (0, False)
    assert "not checked: the values made with mine.fade" in status.err
    assert cli("status", "s.zarr", "--verify", "--trust").code == 1
    grown = run(**LONGER)
    assert "does not record which code" in capsys.readouterr().err
    assert grown.rate.equals(run(**LONGER, out="fresh.zarr").rate)
    edit_and_restart("1e-6", "1e-5")
    assert "see mine.P" in refusal(run, **LONGER)


def test_an_edit_that_shows_only_in_later_values_of_format_1(run):
    longer = SWEEP | {"realizations": 200_000, "chunk_size": None}
    run(**longer)
    to_format_1("s.zarr")
    edit_and_restart("1e-6", "3e-5")
    assert "no longer gives the values" in refusal(run, **longer)


@dataclass
class Blockage:
    probability: float
    calls: int = 0

    def __call__(self, rng, shape):
        self.calls += 1
        return rng.exponential(size=shape) * (rng.random(shape) >= self.probability)


def test_a_callable_object(run):
    law = Blockage(1e-9)
    for count in (100, 200):
        assert run(channel={"_target_": law}, realizations=count).rate.count() == count
    law.probability = 1e-8
    with pytest.raises(ValueError, match="Blockage has changed"):
        run(channel={"_target_": law})


def test_an_option_of_null_is_not_one_left_out(run):
    def fade(rng, shape, floor=1e-9):
        return rng.exponential(size=shape).clip(min=floor or 0)

    run(channel={"_target_": fade})
    with pytest.raises(
        ValueError, match=r"no channel\.floor, and this run has channel\.floor=null"
    ):
        run(channel={"_target_": fade, "floor": None})
