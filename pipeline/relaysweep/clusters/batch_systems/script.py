"""The script of a Slurm or PBS job, which dask-jobqueue writes."""

import math
import os
import shlex
import sys
from collections.abc import Mapping
from typing import Any, NamedTuple

from relaysweep.support.errors import InputError

_JOB_NAME = "relaysweep"


class Lifetime(NamedTuple):
    """A worker retires before its job is killed, at a random time within `stagger` of `mean`."""

    mean: int
    stagger: int

    @property
    def least(self) -> int:
        return self.mean - self.stagger


def lifetime(walltime: int) -> Lifetime:
    margin = min(walltime // 5, 600)
    return Lifetime(walltime - margin, margin // 3)


def walltime_for(seconds: float) -> str:
    """One in which a worker lives for at least so long, in whole minutes."""
    minutes = math.ceil(min(seconds * 15 / 11, seconds + 800) / 60)
    return clock_time(60 * max(minutes, 1))


def clock_time(seconds: int) -> str:
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"


def job_class(kind: str) -> Any:
    try:
        from dask_jobqueue.pbs import PBSJob
        from dask_jobqueue.slurm import SLURMJob
    except ImportError:
        raise InputError(
            f"cluster={kind} needs an extra: pip install 'relaysweep[jobqueue]'."
        ) from None
    return {"slurm": SLURMJob, "pbs": PBSJob}[kind]


def job_options(kind: str, options: Mapping[str, Any]) -> dict[str, Any]:
    """Arguments for dask-jobqueue's job."""
    own = dict(options["options"])
    # PBS would start in the home folder with a bare environment.
    directives = ["-V"] if kind == "pbs" else []
    prologue = [
        f"cd {shlex.quote(os.getcwd())} || true",
        # Dask's nanny sets 64 kB, at which each array's pages are faulted in anew.
        f"export MALLOC_TRIM_THRESHOLD_={2**27} MALLOC_MMAP_THRESHOLD_={2**25}",
    ]
    directives += _log_directives(kind, options["log_directory"])
    return {
        **{key: options[key] for key in ("queue", "account", "cores", "memory", "interface")},
        "processes": options["cores"],
        "nanny": options["cores"] > 1,
        "walltime": clock_time(options["walltime"]),
        "job_name": _JOB_NAME,
        "python": f"exec {shlex.quote(sys.executable)}",  # so that ending the job ends the worker
        "job_script_prologue": [*prologue, *options["prologue"]],
        "job_extra_directives": [*directives, *options["directives"]],
        "worker_extra_args": [*_worker_arguments(options), *own.pop("worker_extra_args", [])],
        **own,
    }


def _worker_arguments(options: Mapping[str, Any]) -> list[str]:
    life = lifetime(options["walltime"])
    arguments = ["--lifetime", f"{life.mean}s", "--lifetime-stagger", f"{life.stagger}s"]
    arguments += ["--dashboard-address", "127.0.0.1:0"]
    preload = "--preload-nanny" if options["cores"] > 1 else "--preload"
    arguments += [preload, f"{__package__}.preload"]
    if options["host"] == "127.0.0.1":
        arguments += ["--host", "127.0.0.1"]
    return arguments


def _log_directives(kind: str, folder: str | None) -> list[str]:
    """dask-jobqueue's own leave the folder's name unquoted."""
    if folder is None:
        return ["-o /dev/null", "-e /dev/null"]
    if kind == "pbs":
        return [f'-e "{folder}/"', f'-o "{folder}/"']
    stem = f"{folder.replace('%', '%%')}/{_JOB_NAME}-%J"
    return [f'-e "{stem}.err"', f'-o "{stem}.out"']


def overrule_environment(job: Any) -> None:
    """Variables such as SBATCH_PARTITION beat a script's directives, and lose to a command's."""
    lines = [line for line in job.job_script().splitlines() if line.startswith("#SBATCH")]
    options = [word for line in lines for word in shlex.split(line[1:], comments=True)[1:]]
    # These would make a command wait, submit many jobs, skip the directives, or cancel nothing.
    harmful = ("SBATCH_WAIT", "SBATCH_ARRAY_INX", "PBS_DPREFIX", "SCANCEL_")
    without = ["env", *(f"-u{name}" for name in os.environ if name.startswith(harmful))]
    job.submit_command = shlex.join([*without, *shlex.split(job.submit_command), *options])
    job.cancel_command = shlex.join([*without, *shlex.split(job.cancel_command)])


def job_script(kind: str, options: Mapping[str, Any]) -> str:
    """For the user to see; it makes no files."""
    arguments = job_options(kind, options) | {"security": None, "log_directory": None}
    arguments.pop("scheduler_options", None)
    job = job_class(kind)(scheduler="tcp://SCHEDULER:PORT", name="NAME", **arguments)
    return str(job.job_script())
