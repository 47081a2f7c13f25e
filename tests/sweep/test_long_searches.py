"""Sweeps whose searches take long."""

import numpy as np
import pytest

import relaysweep as rs
from processes import wait_for
from relaysweep.store.lease import Lease
from relaysweep.store.locate import locate
from relaysweep.sweep.worker import guard


@pytest.mark.slow
@pytest.mark.parametrize(
    ("sweep", "said"),
    [
        ({"geometry": ["grid", "line"], "n_relays": 169}, True),
        ({"n_relays": 32, "snr_db": -10, "realizations": 1e8}, True),
        ({"n_relays": 32}, False),
    ],
)
def test_a_sweep_that_would_take_days_says_so_first(run, monkeypatch, capsys, sweep, said):
    monkeypatch.setattr("relaysweep.sweep.dispatch.submit.compute", lambda *_: None)
    monkeypatch.setattr("relaysweep.sweep.planning.cost._LONG_TRIAL_S", 0.5)
    run(**sweep)
    assert ("solver.max_nodes" in capsys.readouterr().err) == said


def test_so_does_one_whose_only_plan_would(run, monkeypatch, capsys):
    monkeypatch.setattr("relaysweep.sweep.dispatch.submit.compute", lambda *_: None)
    monkeypatch.setattr("relaysweep.sweep.planning.cost._LONG_TRIAL_S", 1e-9)
    network = rs.Network.from_links(np.random.default_rng(0).uniform(-30, 0, (40, 40)))
    run(network=network, n_relays=38, numbering="optimal", csi="mean")
    assert "may take days or longer. Use fewer relays" in capsys.readouterr().err


def test_a_search_on_a_worker_ends_with_its_run(monkeypatch):
    lease = Lease(locate("s.zarr"), "lease-0")
    lease.store.write(lease.key, b"never renewed")
    monkeypatch.setattr(guard, "EXPIRY_S", 0.5)
    with guard.Guard(lease, None, None, "").watching() as stop:
        assert wait_for(lambda: stop[0])
