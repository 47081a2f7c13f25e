"""Timing, test networks, the NumPy baseline and the report's lines."""

import io
import itertools
import subprocess
import sys
import tempfile
import time
from contextlib import closing, contextmanager, redirect_stderr
from typing import NamedTuple

import numpy as np
from distributed import Client, LocalCluster

import relaysweep as rs
from relaysweep.clusters.base import Cluster
from relaysweep.clusters.pool import Pool
from relaysweep.network.channel import Channel
from relaysweep.network.scene import Scene


def report(what, measured, target=""):
    print(f"| {what} | {measured} | {target} |", flush=True)


def swept(**settings):
    """The cube of a quiet sweep whose store is thrown away."""
    with tempfile.TemporaryDirectory() as folder, redirect_stderr(io.StringIO()):
        return rs.run(**settings, out=f"{folder}/s.zarr").load()


def tally(results, true, digits):
    """Which intervals cover the truth, which answers have a note, and both in words."""
    covered = np.array([own.lower.item() <= true <= own.upper.item() for own in results])
    flagged = np.array([own.note.item() != "" for own in results])
    words = (
        f"{covered.sum()} of {len(results)} cover {true:.{digits}g}, {flagged.sum()} flagged, "
        f"{(~covered & ~flagged).sum()} miss with no note"
    )
    return covered, flagged, words


def timed(work):
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def side_by_side(*works, rounds=7):
    """Each one's least time. They take turns, so that a slow spell of the machine hits all."""
    return np.min([[timed(work) for work in works] for _ in range(rounds)], axis=0)


def capacities(geometry, n_relays, count, snr_db=10):
    scene = Scene(1, geometry, n_relays, Channel())
    blocks = range(-(-count // scene.block_size))
    gain = np.concatenate([scene.draw(block).gain for block in blocks])[:count]
    return np.log2(1 + 10 ** (snr_db / 10) * gain)


def baseline(capacity):
    """What a careful user would write: batched NumPy with one `linalg.solve` for each subset."""
    count, nodes, _ = capacity.shape
    best = np.zeros(count)
    for size in range(nodes - 1):
        ones = np.ones((count, size + 1, 1))
        for relays in itertools.combinations(range(1, nodes - 1), size):
            senders, receivers = np.array([0, *relays]), np.array([*relays, nodes - 1])
            u = np.linalg.solve(np.tril(capacity[:, senders[None], receivers[:, None]]), ones)[
                ..., 0
            ]
            best = np.maximum(best, np.where((u > 0).all(axis=1), 1 / u.sum(axis=1), 0))
    return best


def baseline_seconds(n_relays):
    """For one realization, at the batch size that suits the baseline best."""
    batches = [capacities("line", n_relays, count) for count in (500, 2000)]
    return min(min(side_by_side(lambda c=c: baseline(c), rounds=2)) / len(c) for c in batches)


class Usage(NamedTuple):
    seconds: float
    peak: int  # bytes resident in the largest of its processes
    processor: float  # seconds, of all its processes


# A child's peak memory starts at its parent's, so a small process in between does the measuring.
_MEASURE = """
import resource, subprocess, sys, time
began = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(time.perf_counter() - began, used.ru_maxrss, used.ru_utime + used.ru_stime)
"""


def command(*words, program=None):
    """Run `relaysweep WORDS`, or a Python program, in a process of its own."""
    own = ["-c", program] if program else ["-m", "relaysweep", *map(str, words)]
    done = subprocess.run(
        [sys.executable, "-c", _MEASURE, sys.executable, *own], capture_output=True, text=True
    )
    if done.returncode:
        sys.exit(done.stderr)
    seconds, peak, processor = done.stdout.split()
    return Usage(
        float(seconds), int(peak) * (1 if sys.platform == "darwin" else 1024), float(processor)
    )


@contextmanager
def two_workers():
    loopback = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as cluster,
        Client(cluster) as client,
    ):
        yield client


@contextmanager
def one_worker():
    """As `cluster=local` starts it."""
    with closing(Pool()) as pool:
        connection = pool.connect(Cluster("local", {"workers": 1, "dashboard_port": None}), False)
        connection.expect(1)
        connection.client.wait_for_workers(1)
        yield connection.client
