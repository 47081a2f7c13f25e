"""Which batch jobs are asked for and cancelled. test_batch.py has the real Slurm."""

from contextlib import nullcontext
from types import SimpleNamespace

import pytest

from relaysweep.clusters.batch_systems import scaling
from relaysweep.clusters.batch_systems.scaling import Worker


def with_jobs(count, **options):
    own = scaling.Scaling("pbs", {"cores": 2, "min_jobs": 1, "walltime": 3600} | options)
    for number in range(count):
        own.add(own.new_name(), str(10 + number))
    return own


def test_jobs_follow_the_tasks_and_only_idle_ones_are_dropped(monkeypatch):
    own = with_jobs(3, max_jobs=3)
    workers = [Worker("job0-0", False), Worker("job0-1", True), Worker("job1-0", False)]
    own.demand(100)
    own.demand(3)
    assert (own.wanted, own.to_cancel(workers)) == (3, [])
    monkeypatch.setattr(scaling, "_KEEP_S", -1)
    own.demand(3)
    assert (own.wanted, own.to_cancel(workers)) == (2, ["job2"])
    own.demand(0)
    assert (own.wanted, own.to_cancel(workers), list(own.jobs)) == (1, ["job1"], ["job0"])


def test_a_new_job_is_not_taken_for_the_one_that_ended(monkeypatch):
    own = with_jobs(1, max_jobs=1)
    assert own.to_cancel([Worker("job0-0", True)]) == []
    monkeypatch.setattr(scaling, "_GRACE_S", -1)
    assert (own.to_cancel([]), own.lacking, own.awaited()) == (["job0"], 1, None)
    own.add(own.new_name(), "11")
    assert (own.to_cancel([]), list(own.jobs)) == ([], ["job1"])
    assert own.awaited() == "1 job (no word from the queue)"
    monkeypatch.setattr(scaling, "_SILENT_QUEUE_S", -1)
    assert own.awaited() is None


def test_a_job_on_a_bad_node_is_kept_and_another_is_asked_for():
    own = with_jobs(1, max_jobs=2)
    assert (own.to_cancel([Worker("job0-0", False, unfit=True)]), own.lacking) == ([], 1)


@pytest.mark.parametrize("silent", [False, True])
def test_jobs_that_work_in_vain_stop_the_run_and_suspended_ones_do_not(monkeypatch, silent):
    clock = [0.0]
    monkeypatch.setattr(scaling, "time", SimpleNamespace(monotonic=lambda: clock[0]))
    own = with_jobs(2, max_jobs=2)
    own.demand(4)
    clock[0] += 3000
    assert own.to_cancel([Worker(name, True, silent=silent) for name in own.jobs]) == []
    clock[0] += 10
    with nullcontext() if silent else pytest.raises(RuntimeError, match="lifetime"):
        assert own.to_cancel([]) == ["job0", "job1"]
