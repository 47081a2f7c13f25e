"""Workers as batch jobs: on the Slurm that .ci/slurm starts, and on a stand-in for PBS."""

import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import dask
import psutil
import pytest
import xarray as xr

import relaysweep as rs
from processes import RELAYSWEEP, chunk_files, contents, started, wait_for, words
from relaysweep.clusters.batch_systems import queues, scaling, script

SWEEP = {
    "n_relays": 2,
    "snr_db": [0, 10],
    "realizations": 400_000,
    "chunk_size": 5000,
    "channel._target_": "plugins.slow",
}
SHORT = SWEEP | {"realizations": 50_000}


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(scaling, "_GRACE_S", 0)
    monkeypatch.setattr(scaling, "_ASK_QUEUE_S", 0)


@pytest.mark.parametrize(
    ("kind", "lines"),
    [
        ("pbs", ["#PBS -q long", "#PBS -A lab", "#PBS -l walltime=26:00:00", "ncpus=4"]),
        ("slurm", ["#SBATCH -p long", "#SBATCH -t 26:00:00", "--cpus-per-task=4"]),
    ],
)
def test_job_scripts(cli, kind, lines):
    options = (
        "queue=long",
        "account=lab",
        "cores=4",
        "walltime=1-02:00:00",
        "prologue=['module load python']",
    )
    done = cli("run", "--cfg", f"cluster={kind}", *(f"cluster.{option}" for option in options))
    script = done.out.partition("# The script")[2]
    for line in (*lines, "module load python", "--nworkers 4"):
        assert line in script
    lifetime, stagger = (
        int(script.split(f"--{flag} ")[1].split("s")[0])
        for flag in ("lifetime", "lifetime-stagger")
    )
    assert 25 * 3600 < lifetime + stagger < 26 * 3600


def _slurm_is_ours():
    """Only the one that .ci/slurm starts: tests must not fill a real queue."""
    return (
        shutil.which("sbatch")
        and "ClusterName=test" in Path(os.environ.get("SLURM_CONF", os.devnull)).read_text()
    )


needs_slurm = pytest.mark.skipif(
    not _slurm_is_ours(), reason="no test Slurm; use .ci/slurm make test-slow"
)
ON_SLURM = ["cluster.host=127.0.0.1", "cluster.cores=1", "cluster.max_jobs=2"]


@needs_slurm
@pytest.mark.slow
def test_the_slurm_recipe(run):
    recipe = Path(__file__).parents[2] / "workflows/slurm.sh"
    path = {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    settings = *words(SWEEP), "out=s.zarr", *ON_SLURM, "cluster.log_directory=null"
    subprocess.run(["sbatch", "--output=log", recipe, *settings], env=os.environ | path, check=True)
    wait_for(lambda: time.sleep(0.5) or not subprocess.check_output(["squeue", "--noheader"]))
    commands = lambda: [own.info for own in psutil.process_iter(["cmdline", "cwd"])]  # noqa: E731
    wait_for(
        lambda: (
            not any(
                own["cwd"] == os.getcwd() and "--lifetime" in own["cmdline"] for own in commands()
            )
        )
    )
    assert "Results are in" in Path("log").read_text()
    assert sorted(path.name for path in Path().iterdir()) == ["log", "s.zarr"]
    run(**SWEEP, out="whole.zarr")
    assert contents("s.zarr") == contents("whole.zarr")
    assert json.loads(rs.open_results("s.zarr").attrs["runs"])[0]["settings"]["cluster"] == "slurm"


@needs_slurm
@pytest.mark.slow
def test_slurm_jobs_that_end_are_replaced(cli, impatient):
    def preempt():
        wait_for(lambda: chunk_files("s.zarr"))
        subprocess.run(["scancel", "--name=relaysweep"], check=True)

    one_job = "cluster.cores=2", "cluster.max_jobs=1", "cluster.log_directory=my logs 100%"
    with ThreadPoolExecutor() as pool:
        preempted = pool.submit(preempt)
        done = cli("run", *words(SWEEP), "out=s.zarr", "cluster=slurm", *ON_SLURM, *one_job)
        preempted.result()
    assert done.code == 0
    assert len(list(Path("my logs 100%").glob("*.err"))) > 1
    done = cli("run", "cluster=slurm", *ON_SLURM, "cluster.max_jobs=1", "cluster.prologue=exit")
    assert done.code == 1
    assert "before their workers connected" in done.err


@needs_slurm
@pytest.mark.slow
def test_a_job_that_slurm_refuses(cli):
    done = cli("run", "cluster=slurm", *ON_SLURM, "cluster.queue=nowhere")
    assert done.code == 1
    assert "invalid partition" in done.err.lower()


def slurm(*command):
    return subprocess.check_output(command, text=True).strip()


@needs_slurm
@pytest.mark.slow
def test_settings_beat_the_environment_and_ctrl_c_leaves_no_job():
    theirs = {"SBATCH_PARTITION": "debug", "SBATCH_TIMELIMIT": "5", "SCANCEL_PARTITION": "debug"}
    # Too long for its partition, so the job stays in the queue.
    ours = "cluster=slurm", "cluster.queue=secret", "cluster.walltime=02:00:00", *ON_SLURM
    queue = "squeue", "--all", "--noheader", "--name=relaysweep", "--format=%P %l"
    with started(*RELAYSWEEP, "run", *words(SHORT), *ours, env=os.environ | theirs) as process:
        assert set(wait_for(lambda: slurm(*queue)).splitlines()) == {"secret 2:00:00"}
        process.send_signal(signal.SIGINT)
        process.wait(120)
    assert not slurm(*queue)


@needs_slurm
@pytest.mark.slow
def test_too_little_memory_is_named(cli, monkeypatch):
    monkeypatch.setattr("relaysweep.clusters.roster._STALLED_S", 1)
    sweep = "n_relays=1", "snr_db=10", "realizations=20000", "cluster.max_jobs=1"
    scheme = "allocation._target_=plugins.hungry", "allocation.megabytes=640"
    done = cli("run", "cluster=slurm", *ON_SLURM, *sweep, *scheme)
    assert (done.code, "cluster.memory=2GB" in done.err) == (1, True), done.err


@needs_slurm
@pytest.mark.slow
def test_the_tail_of_a_slow_scheme_fits_a_short_wall_time(cli):
    """Its one block of realizations takes longer than a worker lives."""
    sweep = "n_relays=1", "snr_db=10", "realizations=2000", "estimator=tail", "outage=0.1"
    scheme = "allocation._target_=plugins.sleepy", "allocation.seconds=0.03"
    done = cli("run", *sweep, *scheme, "cluster=slurm", *ON_SLURM, "cluster.walltime=00:01:00")
    assert (done.code, "2,000" in done.out) == (0, True), done.err


@needs_slurm
@pytest.mark.slow
def test_a_replacement_that_has_to_wait_is_not_cancelled(cli, impatient):
    def preempt_and_fill_the_node():
        wait_for(lambda: chunk_files("s.zarr"))
        slurm("sbatch", "--cpus-per-task=4", "--output=/dev/null", "--wrap=sleep 8")
        slurm("scancel", "--name=relaysweep")

    # Dask cancels the job of a worker's name so long after that worker has left.
    with (
        dask.config.set({"distributed.deploy.lost-worker-timeout": "4s"}),
        ThreadPoolExecutor() as pool,
    ):
        preempted = pool.submit(preempt_and_fill_the_node)
        one_job = "cluster.max_jobs=1", "cluster.log_directory=logs"
        done = cli("run", *words(SWEEP), "out=s.zarr", "cluster=slurm", *ON_SLURM, *one_job)
        preempted.result()
    assert done.code == 0
    assert len(list(Path("logs").glob("*.err"))) == 2


@needs_slurm
@pytest.mark.slow
def test_the_queue_is_asked_without_the_users_filters(monkeypatch):
    job = slurm("sbatch", "--parsable", "--hold", "--partition=secret", "--wrap=true")
    monkeypatch.setenv("SQUEUE_PARTITION", "debug")
    monkeypatch.setenv("SQUEUE_STATES", "RUNNING")
    monkeypatch.setenv("SQUEUE_NAMES", "other")
    ask = queues.QUEUES["slurm"]
    assert ask([job], [job]) == {job: (False, "pending, JobHeldUser")}
    slurm("scancel", job)
    assert ask([job], [])[job].ended
    assert (ask(["999999"], []), ask(["999999"], ["999999"])["999999"].ended) == ({}, True)


@needs_slurm
@pytest.mark.slow
@pytest.mark.parametrize(
    ("option", "reason", "setting"),
    [
        ("--cpus-per-task=16", "PartitionConfig", "cluster.cores"),
        ("--time=2:00:00", "PartitionTimeLimit", "cluster.walltime"),
    ],
)
def test_a_job_that_can_never_start_names_the_setting(option, reason, setting):
    job = slurm("sbatch", "--parsable", "--partition=secret", option, "--wrap=true")
    try:
        # Slurm gives PartitionConfig for both at first.
        wait_for(lambda: slurm("squeue", "--noheader", "--format=%r", f"--jobs={job}") == reason)
        state = queues.QUEUES["slurm"]([job], [])[job]
    finally:
        slurm("scancel", job)
    assert (state.ended, setting in state.words) == (False, True)


@pytest.mark.parametrize("kind", ["slurm", "pbs"])
@pytest.mark.parametrize("body", ["echo 'error: no connection' >&2; exit 1", "exec sleep 5", None])
def test_a_queue_command_that_fails_or_hangs_is_no_evidence(kind, body, monkeypatch):
    for name in ("squeue", "qstat") if body else ():
        Path(name).write_text(f"#!/bin/sh\nPATH=/bin\n{body}\n")
        Path(name).chmod(0o755)
    monkeypatch.setenv("PATH", os.getcwd())
    monkeypatch.setattr(queues, "_TIMEOUT_S", 0.2)
    assert queues.QUEUES[kind](["7"], ["7"]) == {}


LONG_REPLICA = [
    "estimator=splitting",
    "n_relays=6",
    "snr_db=10",
    "splitting.chains=4e4",
    "outage=1e-9",
]


def test_work_that_outlasts_a_worker_is_refused_with_the_wall_time_needed(cli):
    done = cli("run", *LONG_REPLICA, "cluster=slurm", "cluster.walltime=00:01:00")
    assert done.code == 2
    assert "takes about 3 min and cannot be cut" in done.err
    assert "It needs cluster.walltime=00:05:00" in done.err
    assert not list(Path().iterdir())


@pytest.mark.parametrize("seconds", [1, 44, 45, 2199, 2201, 1e5])
def test_the_wall_time_named_is_the_least_that_suffices(seconds):
    hours, minutes, _ = map(int, script.walltime_for(seconds).split(":"))
    walltime = 3600 * hours + 60 * minutes
    assert script.lifetime(walltime - 60).least < seconds <= script.lifetime(walltime).least


@needs_slurm
@pytest.mark.slow
def test_a_run_that_gains_nothing_stops(cli, impatient, monkeypatch):
    monkeypatch.setattr("relaysweep.clusters.pool.Pool.check_lifetime", lambda *_: None)
    for module in (script, scaling):
        monkeypatch.setattr(module, "lifetime", lambda _: script.Lifetime(6, 0))
    done = cli("run", *LONG_REPLICA, "cluster=slurm", *ON_SLURM, "cluster.max_jobs=1")
    assert done.code == 1
    assert "a task needs more than a worker's lifetime" in done.err


@pytest.fixture
def pbs(monkeypatch, tmp_path):
    """Its commands are on the PATH, and its jobs start in the folder that it returns."""
    home = tmp_path / "home"
    home.mkdir()
    for name in ("qsub", "qstat", "qdel"):
        program = Path(__file__).parents[1] / "pbs.py"
        (home / name).write_text(f'#!/bin/sh\nexec "{sys.executable}" "{program}" {name} "$@"\n')
        (home / name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{home}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setenv("PBS_STAND_IN", str(home))
    return home


@pytest.mark.slow
def test_pbs_jobs_get_the_folder_and_the_environment_and_are_replaced(
    pbs, cli, run, impatient, monkeypatch
):
    Path("next_door.py").write_text(
        "import os\ndef fade(rng, shape):\n"
        "    assert os.environ['AWS_SECRET_ACCESS_KEY'] == 'dummy'\n"
        "    return rng.exponential(size=shape)\n"
    )
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", "dummy")
    sweep = SHORT | {"channel._target_": "next_door.fade"}
    first_dies = "cluster.prologue=['if mkdir died; then exit 1; fi']"
    one_job = "cluster.max_jobs=1", "cluster.log_directory=my logs"
    done = cli("run", *words(sweep), "out=s.zarr", "cluster=pbs", *ON_SLURM, *one_job, first_dies)
    assert done.code == 0, done.err
    assert sorted(path.name for path in Path("my logs").iterdir()) == ["1.ER", "2.ER"]
    assert "dummy" not in (pbs / "2.sh").read_text()
    xr.testing.assert_equal(rs.open_results("s.zarr"), run(**sweep, out="whole.zarr"))


def test_a_host_name_that_stands_for_loopback_is_told_before_any_job(pbs, cli, monkeypatch):
    monkeypatch.setattr(socket, "gethostname", lambda: "localhost")
    (pbs / "qsub").write_text("#!/bin/sh\necho 'no such queue' >&2; exit 1\n")
    done = cli("run", "n_relays=1", "cluster=pbs")
    assert 0 < done.err.index("no other node can reach") < done.err.index("no such queue")
