"""Which batch jobs are asked for and dropped. test_clusters.py has the real Slurm."""

from relaysweep.sweep.clusters import scaling


def test_jobs_follow_the_tasks_and_only_idle_ones_are_dropped(monkeypatch):
    own = scaling.Scaling("pbs", {"cores": 2, "min_jobs": 1, "max_jobs": 3})
    jobs = {"job-0": "10", "job-1": "11", "job-2": "12"}
    busy = {"job-0-0": False, "job-0-1": True, "job-1-0": False}
    own.demand(100)
    own.demand(3)
    assert (own.wanted, own.to_drop(jobs, busy)) == (3, [])
    monkeypatch.setattr(scaling, "_KEEP_S", -1)
    own.demand(3)
    assert (own.wanted, own.to_drop(jobs, busy)) == (2, ["job-2"])
    own.demand(0)
    assert (own.wanted, own.to_drop(jobs, busy)) == (1, ["job-2", "job-1"])


def test_a_new_job_is_not_taken_for_the_ended_one_whose_name_it_has(monkeypatch):
    own = scaling.Scaling("pbs", {"cores": 2, "min_jobs": 1, "max_jobs": 1})
    assert own.to_drop({"job-0": "10"}, {"job-0-0": True}) == []
    monkeypatch.setattr(scaling, "_GRACE_S", -1)
    assert own.to_drop({"job-0": "10"}, {}) == ["job-0"]
    assert own.to_drop({"job-0": "11"}, {}) == []
