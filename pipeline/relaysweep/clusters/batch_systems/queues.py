"""What Slurm and PBS say of jobs. Silence and errors are no evidence that one has ended."""

import os
import re
import subprocess
from collections.abc import Callable, Collection
from typing import NamedTuple

_TIMEOUT_S = 20
_SLURM_ENDED = {
    *("BOOT_FAIL", "CANCELLED", "COMPLETED", "DEADLINE", "FAILED"),
    *("NODE_FAIL", "OUT_OF_MEMORY", "PREEMPTED", "TIMEOUT"),
}
# By default Slurm accepts a job that its partition can never run. An admin may yet let it through.
_SLURM_TOO_LARGE = {"PartitionConfig", "PartitionTimeLimit"}
_FIT = "check that cluster.cores, cluster.memory and cluster.walltime fit the partition"
_PBS_ROW = re.compile(r"^(\d+)\S*\s.*\s([A-Z])\s+\S+\s*$", re.MULTILINE)
_PBS_GONE = re.compile(r"Unknown Job Id(?: Error)? (\d+)|(\d+)\S* Job has finished")
_PBS_WORDS = {"Q": "queued", "R": "running", "H": "held", "S": "suspended"}


class JobState(NamedTuple):
    ended: bool
    words: str  # for the user


Answer = dict[str, JobState]  # by id; without the jobs of which nothing was said


def _ask(command: list[str]) -> "subprocess.CompletedProcess[str] | None":
    # These variables are the user's filters for the eye.
    plain = {key: value for key, value in os.environ.items() if not key.startswith("SQUEUE_")}
    try:
        return subprocess.run(
            command, capture_output=True, text=True, errors="replace", timeout=_TIMEOUT_S, env=plain
        )
    except (OSError, subprocess.SubprocessError):
        return None


def _slurm(ids: Collection[str], seen: Collection[str]) -> Answer:
    done = _ask(["squeue", "--me", "--all", "--states=all", "--noheader", "--format=%i|%T|%r"])
    if done is None or done.returncode or "error" in done.stderr:
        return {}
    # Slurm forgets an ended job after some minutes. One that it never listed may be elsewhere.
    answer = {job: JobState(True, "gone") for job in ids if job in seen}
    for job, state, reason in re.findall(r"^(\d+)\|(\w+)\|(.*)$", done.stdout, re.MULTILINE):
        if job in ids:
            words = state.lower() if reason == "None" else f"{state.lower()}, {reason}"
            if reason in _SLURM_TOO_LARGE:
                words += f": {_FIT}"
            answer[job] = JobState(state in _SLURM_ENDED, words)
    return answer


def _pbs(ids: Collection[str], seen: Collection[str]) -> Answer:
    done = _ask(["qstat", *ids])  # it fails if any job has ended, and still lists the others
    if done is None:
        return {}
    answer = {
        job: JobState(state in "CFX", _PBS_WORDS.get(state, f"in state {state}"))
        for job, state in _PBS_ROW.findall(done.stdout)
    }
    for unknown, finished in _PBS_GONE.findall(done.stderr):
        answer[unknown or finished] = JobState(True, "gone")
    return answer


# Each takes the ids to ask about, and those that the queue has listed before.
QUEUES: dict[str, Callable[[Collection[str], Collection[str]], Answer]] = {
    "slurm": _slurm,
    "pbs": _pbs,
}
