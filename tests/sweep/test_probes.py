"""Edits that no digest of the code sees are found by their values."""

import json
import shutil
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest

import relaysweep as rs
from relaysweep.model import probes
from relaysweep.support.errors import InputWarning
from relaysweep.usercode.plugin import Plugin
from stores import edit

# With share.json, this module made format_2_scheme.zip. Never write that file again.
FROM_A_FILE = """import json
import numpy as np

with open("share.json") as file:
    SETTINGS = json.load(file)


def scheme(snr):
    return SETTINGS.setdefault("share", 1) * np.log2(1 + snr[:, 0, -1])


def fade(rng, shape):
    return rng.exponential(size=shape) ** SETTINGS.setdefault("share", 1)
"""
FILES = {"mine.py": FROM_A_FILE, "share.json": '{"share": 0.5}', "helper.py": "SHARE = 0.5\n"}
RATE = "import numpy as np\ndef scheme(snr{}):\n    return {} * np.log2(1 + snr[:, 0, -1])\n"
MEANS = """import numpy as np
from scipy import stats
class Combine:
    mean = staticmethod(stats.gmean)
def scheme(snr):
    return np.log2(1 + Combine.mean(snr[:, 0, 1:], axis=1))
"""
WAYS = {  # the module, its options, and the edit
    "a file": (FROM_A_FILE, {}, ("share.json", "0.5", "0.51")),
    "getattr": (
        "import sys\nSHARE = 0.5\n" + RATE.format("", "getattr(sys.modules[__name__], 'SHARE')"),
        {},
        ("mine.py", "0.5", "0.51"),
    ),
    "import_module": (
        "from importlib import import_module\n" + RATE.format(", of", "import_module(of).SHARE"),
        {"of": "helper"},
        ("helper.py", "0.5", "0.51"),
    ),
    "a library's function": (MEANS, {}, ("mine.py", "gmean", "hmean")),
}
SWEEP = {"allocation": {"_target_": "mine.scheme"}, "n_relays": 2, "realizations": 300}
OLD = Path(__file__).parents[1] / "store/format_2_scheme.zip"


def restart():
    for name in ("mine", "helper"):
        sys.modules.pop(name, None)


@pytest.fixture(autouse=True)
def _mine(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr("relaysweep.usercode.staleness._CLOCKS_S", -1e9)  # as for old files
    for file, text in FILES.items():
        Path(file).write_text(text)
    yield
    restart()


def edit_and_restart(file="share.json", old="0.5", new="0.51"):
    edit(file, old, new)
    restart()


@pytest.mark.parametrize("way", WAYS)
def test_an_edit_is_refused_however_it_was_made(run, way):
    text, options, (file, old, new) = WAYS[way]
    Path("mine.py").write_text(text)
    sweep = SWEEP | {"allocation": {"_target_": "mine.scheme", **options}}
    run(**sweep)
    edit_and_restart(file, old, new)
    for more in ({"realizations": 600}, {"n_relays": 3}, {"snr_db": 20}):
        with pytest.raises(ValueError, match=r"mine\.scheme.*gives other values") as caught:
            run(**sweep | more)
        assert "harmless_edit" not in str(caught.value)
    edit_and_restart(file, new, old)
    grown = run(**sweep | {"realizations": 600})
    assert grown.rate.equals(run(**sweep | {"realizations": 600}, out="fresh.zarr").rate)


@pytest.mark.parametrize(
    "after",
    [
        lambda snr, known: np.log2(1 + snr[:, 0, -1]) * (snr[:, 0, 2] < 1700),
        lambda snr, known: np.log2(1 + snr[:, -1, 0]) * (snr[:, 0, 2] < 1600),
        lambda snr, known: np.log2(1 + known[:, 0, -1]) * (snr[:, 0, 2] < 1600),
        lambda snr, known: np.log2(1.001 + snr[:, 0, -1]) * (snr[:, 0, 2] < 1600),
        lambda snr, known: (np.log2(1 + snr[:, 0, -1]) * (snr[:, 0, 2] < 1600), snr[:, 0, 1] > 1),
    ],
)
def test_small_edits_show_and_rounding_does_not(after):
    def before(snr, known, kind=np.float64):
        return np.log1p(snr[:, 0, -1].astype(kind)) / np.log(2) * (snr[:, 0, 2] < 1600)

    probe = probes.take("allocation.own", Plugin("own", {}, before), 4)
    assert probes.refutes(probe, "allocation.own", Plugin("own", {}, after), 4)
    single = Plugin("own", {"kind": np.float32}, before)
    assert not probes.refutes(probe, "allocation.own", single, 4)


def test_probes_are_the_same_in_every_release():
    """Stores hold them."""
    scheme = Plugin("own", {}, lambda snr, known: np.log2(1 + snr[:, 0, 1] + known[:, 1, 3]))
    fade = Plugin("own", {}, lambda rng, shape: rng.random(shape))
    place = Plugin("own", {}, lambda n_relays, count, rng: rng.random((count, n_relays, 2)))
    found = [*probes.take("allocation.own", scheme, 2)[:3], *probes.take("channel", fade, 2)]
    found += probes.take("geometry.own", place, 2)
    assert found == pytest.approx(
        [16.90988153, 18.1608242, 14.38693237, 20.24162022, 20.25320163], abs=1e-7
    )
    pinned_tail = [None] * 22 + [23.81627801]
    assert not probes.refutes(pinned_tail, "allocation.own", scheme, 2)


def test_a_scheme_that_fails_on_the_probes_is_checked_by_its_stored_values(run):
    edit("mine.py", "def scheme(snr):", "def scheme(snr):\n    assert (snr == snr.mT).all()")
    run(**SWEEP)
    assert run(**SWEEP | {"realizations": 400}).rate.count() == 400
    edit_and_restart()
    with pytest.raises(ValueError, match="no longer gives the values"):
        run(**SWEEP | {"realizations": 600})


def test_verify_does_not_blame_the_store_for_an_edit(run, cli):
    run(**SWEEP)
    edit_and_restart()
    verified = cli("status", "s.zarr", "--verify", "--trust")
    assert (verified.code, "something that it reads" in verified.err) == (0, True)
    assert rs.open_results("s.zarr").rate.count() == 300


@pytest.mark.slow
def test_a_value_that_does_not_reach_the_workers():
    import mine

    mine.SETTINGS["share"] = 0.7
    with pytest.raises(RuntimeError, match=r"gets other values from mine\.scheme"):
        rs.run("cluster.workers=1", **SWEEP, snr_db=10, out="s.zarr")
    assert rs.open_results("s.zarr").rate.count() == 0


@pytest.mark.slow
def test_a_kernel_that_ran_old_code_from_numbas_cache(run, monkeypatch):
    monkeypatch.setattr("numba.config.CACHE_DIR", "kernels")
    kernel = "import numba\nfrom helper import SHARE\n" + RATE.format("", "SHARE")
    Path("mine.py").write_text(kernel.replace("def ", "@numba.njit(cache=True)\ndef "))
    first = run(**SWEEP, out="first.zarr")
    edit_and_restart("helper.py")
    assert run(**SWEEP).rate.equals(first.rate)  # Numba has missed the edit
    shutil.rmtree("kernels")
    restart()
    with pytest.raises(ValueError, match="gives other values"):
        run(**SWEEP | {"realizations": 600})


@pytest.mark.parametrize("estimator", ["monte_carlo", "tail"])
def test_a_store_without_probes_has_its_values_recomputed(run, estimator):
    shutil.unpack_archive(OLD, ".")
    sweep = SWEEP | {"estimator": estimator, "outage": 0.1, "out": f"{estimator}.zarr"}
    sweep |= {"realizations": 600}
    edit_and_restart()
    with pytest.raises(ValueError, match="no longer gives the values"):
        run(**sweep)
    edit_and_restart(old="0.51", new="0.5")
    grown, fresh = run(**sweep), run(**sweep | {"out": "fresh.zarr"})
    assert rs.outage_rate(grown, 0.1).rate.equals(rs.outage_rate(fresh, 0.1).rate)
    edit_and_restart()
    with pytest.raises(ValueError, match="gives other values"):
        run(**sweep)


def test_a_folder_refuses_an_edit_under_another_seed(run):
    run(**SWEEP, out="folder")
    edit_and_restart()
    with pytest.raises(ValueError, match="gives other values"):
        run(**SWEEP, seed=1, out="folder")


LAW = {"channel": {"_target_": "mine.fade"}}


@pytest.mark.parametrize(
    ("sweep", "change", "key"),
    [
        (SWEEP, ("share.json", "0.5", "0.51"), "allocation.scheme._version_"),
        (SWEEP, ("mine.py", "1 + snr", "1 + 1e-12 + snr"), "allocation.scheme._version_"),
        (LAW, ("share.json", "0.5", "0.51"), "channel._version_"),
    ],
)
def test_a_folder_keeps_two_versions_apart(run, cli, sweep, change, key):
    run(**sweep, snr_db=0, out="study/low.zarr")
    run(**sweep, snr_db=5, out="study/middle.zarr")
    assert key not in rs.open_results("study").dims
    edit_and_restart(*change)
    run(**sweep, snr_db=10, out="study/high.zarr")
    with pytest.warns(InputWarning, match="1 in low.zarr, middle.zarr; 2 in high.zarr"):
        cube = rs.open_results("study")
    assert cube.rate.notnull().all("realization").squeeze().values.tolist() == [
        [True, True, False],
        [False, False, True],
    ]
    rows = json.loads(cli("query", "study", "--outage", 0.1, "--format", "json").out)
    assert [(row[key], row["snr_db"]) for row in rows] == [(1, 0), (1, 5), (2, 10)]
    assert cli("explain", "study", "--sel", f"{key}=2", "snr_db=10", "--trust").code == 0


def test_a_harmless_edit_joins_them_again(run):
    run(**SWEEP, snr_db=0, out="study/low.zarr")
    run(**SWEEP, snr_db=5, out="study/middle.zarr")
    edit_and_restart("mine.py", "1 + snr[:, 0, -1]", "snr[:, 0, -1] + 1")
    run(**SWEEP, snr_db=10, out="study/high.zarr")
    with pytest.raises(ValueError, match="harmless_edit=") as caught:
        run(**SWEEP, snr_db=0, out="study/low.zarr")
    run(str(caught.value).rpartition(" ")[2][:-1], **SWEEP, snr_db=0, out="study/low.zarr")
    with warnings.catch_warnings(action="error", category=InputWarning):
        assert rs.open_results("study").rate.squeeze().dims == ("snr_db", "realization")
