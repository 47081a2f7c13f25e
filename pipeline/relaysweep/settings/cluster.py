"""The `cluster` group, checked."""

import os
import re
from collections.abc import Mapping, Sequence
from typing import Any

from relaysweep.clusters.base import Cluster
from relaysweep.settings.compose import Composer
from relaysweep.settings.keys import check_keys
from relaysweep.settings.packaged import defaults
from relaysweep.support.errors import InputError
from relaysweep.support.values import number, optional, text, whole


def _path(key: str, value: Any) -> str:
    return os.path.abspath(os.path.expanduser(text(key, value)))


def _local(tree: Mapping[str, Any]) -> dict[str, Any]:
    return {
        "workers": optional(whole, "cluster.workers", tree["workers"], 1, 1024),
        "dashboard_port": optional(
            whole, "cluster.dashboard_port", tree["dashboard_port"], 0, 65535
        ),
    }


def _scheduler(tree: Mapping[str, Any]) -> dict[str, Any]:
    address = optional(text, "cluster.address", tree["address"])
    file = optional(_path, "cluster.scheduler_file", tree["scheduler_file"])
    if (address is None) == (file is None):
        raise InputError(
            "cluster=scheduler needs either cluster.address or cluster.scheduler_file. Give one."
        )
    tls = {key: _path(f"cluster.tls.{key}", value) for key, value in tree["tls"].items() if value}
    for key, path in tls.items():
        if not os.path.isfile(path):
            # The value is not shown: it may be the key itself.
            raise InputError(f"cluster.tls.{key} is not a file. Give the path of a PEM file.")
    if tls and not {"ca_file", "cert"} <= tls.keys():
        raise InputError(
            "TLS needs both cluster.tls.ca_file and cluster.tls.cert. Give the other too."
        )
    timeout = number("cluster.timeout", tree["timeout"], 1, 1e6)
    return {
        "address": address,
        "scheduler_file": file,
        "tls": tls,
        "timeout": timeout,
        "worker_timeout": optional(
            number, "cluster.worker_timeout", tree["worker_timeout"], 1, 1e9
        ),
    }


def _walltime(value: Any) -> int:
    """In seconds."""
    match = re.fullmatch(r"(?:(\d+)-)?(\d+):([0-5]\d):([0-5]\d)", str(value))
    total = 0
    if match:
        days, hours, minutes, seconds = (int(part or 0) for part in match.groups())
        total = ((days * 24 + hours) * 60 + minutes) * 60 + seconds
    if total < 60:
        raise InputError(
            f"cluster.walltime={value} is not a time of a minute or more. Write it as 01:30:00."
        )
    return total


def _batch(tree: Mapping[str, Any]) -> dict[str, Any]:
    from dask.utils import parse_bytes

    options: dict[str, Any] = {
        key: optional(text, f"cluster.{key}", tree[key])
        for key in ("queue", "account", "host", "interface")
    }
    for key, word in options.items():
        # They go into a shell script as they are.
        if word and not re.fullmatch(r"[\w.,:@/+-]+", word):
            raise InputError(
                f"cluster.{key}={word!r} is not a plain name. Leave out spaces and symbols."
            )
    for key, least in (("cores", 1), ("min_jobs", 0), ("max_jobs", 1)):
        options[key] = whole(f"cluster.{key}", tree[key], least, 100_000)
    if options["min_jobs"] > options["max_jobs"]:
        raise InputError(
            f"cluster.min_jobs={options['min_jobs']} is above cluster.max_jobs. Lower it."
        )
    memory = str(tree["memory"] or f"{options['cores']}GB")
    try:
        if parse_bytes(memory) < 2**28 * options["cores"]:
            raise ValueError
    except ValueError:
        raise InputError(
            f"cluster.memory={memory} is no size, or under 270 MB a core. Write it as 8GB."
        ) from None
    for key in ("prologue", "directives"):
        lines = tree[key] if isinstance(tree[key], list) else [tree[key]]
        options[key] = [str(line) for line in lines]
    logs = optional(_path, "cluster.log_directory", tree["log_directory"])
    if logs and re.search(r'["\\\x00-\x1f]', logs):
        raise InputError(
            f"cluster.log_directory={logs!r} cannot stand in a job script. "
            "Choose a folder without quotes, backslashes or control characters in its path."
        )
    return options | {
        "memory": memory,
        "walltime": _walltime(tree["walltime"]),
        "log_directory": logs,
        "options": dict(tree["options"] or {}),
    }


_KINDS = {"local": _local, "scheduler": _scheduler, "slurm": _batch, "pbs": _batch}


def validate(tree: Mapping[str, Any]) -> Cluster:
    kind = tree["kind"].lower()
    return Cluster(kind, _KINDS[kind](defaults(f"cluster/{kind}") | dict(tree)))


def from_words(words: Sequence[str]) -> Cluster:
    """From the words that `run` takes. The first may be the bare choice, such as "slurm"."""
    words = [word if "=" in word or k else f"cluster={word}" for k, word in enumerate(words)]
    for word in words:
        if not re.match(r"cluster[.=]", word):
            raise InputError(
                f"{word!r} is no cluster setting. Write --cluster slurm cluster.queue=batch, "
                "after the store."
            )
    composer = Composer()
    tree = composer.tree(composer.jobs(words, multirun=False)[0])
    check_keys(tree)
    return validate(tree["cluster"])
