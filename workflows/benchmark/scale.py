"""Long sweeps: throughput beside bare processes, growth of time and memory, and bytes stored."""

import multiprocessing
import shutil
import tempfile
import time
from pathlib import Path

from measure import command, report
from small import sampler

SNRS, COUNT, CHUNK = range(0, 31, 5), 2**28, 2**18


def _bare(share, gate, finished):
    own = sampler(6, SNRS)
    own.compute(0, 1)
    gate.wait()
    for start in range(share * CHUNK, COUNT // 4, 2 * CHUNK):
        own.compute(start, start + CHUNK)
    finished.put(time.monotonic())


def bare_throughput():
    """Two processes that draw, number and solve, and keep nothing. Their start is not timed."""
    context = multiprocessing.get_context("spawn")
    gate, finished = context.Barrier(3), context.Queue()
    for share in range(2):
        context.Process(target=_bare, args=(share, gate, finished)).start()
    gate.wait()
    began = time.monotonic()
    return len(SNRS) * (COUNT // 4) / (max(finished.get(), finished.get()) - began)


def throughput(folder):
    out, solves = folder / "long.zarr", len(SNRS) * COUNT
    before = bare_throughput()
    sweep = (
        f"import relaysweep as rs; rs.run(n_relays=6, realizations={COUNT}, out={str(out)!r}, "
        f"cluster={{'workers': 2}})"
    )
    swept = solves / command(program=sweep).seconds
    size = sum(path.stat().st_size for path in out.rglob("*") if path.is_file())
    shutil.rmtree(out)
    bare = (before + bare_throughput()) / 2
    rates = f"{swept / 1e6:.1f} against {bare / 1e6:.1f} million solves/s"
    report(
        f"`rs.run` of {solves:.1e} solves, line of 6, two workers, start included",
        f"{swept / bare:.0%} of two bare processes ({rates})",
        "at least 80%",
    )
    report("its store", f"{size / solves:.1f} bytes a solve")


def growth(folder):
    runs = {}
    for count in ("1e7", "1e8"):
        out = folder / f"{count}.zarr"
        runs["run", count] = command(
            "run",
            "n_relays=6",
            "snr_db=10",
            f"realizations={count}",
            f"out={out}",
            "cluster.workers=2",
        )
        for outage in ("1e-3", "0.5"):
            runs[f"query --outage {outage}", count] = command("query", out, "--outage", outage)
    for name in dict.fromkeys(name for name, _ in runs):
        small, large = runs[name, "1e7"], runs[name, "1e8"]
        report(
            f"`{name}`, 1e7 to 1e8 realizations: time",
            f"{large.seconds / small.seconds:.1f}x ({small.seconds:.1f} to {large.seconds:.1f} s)",
            "at most 11x",
        )
        memory = (
            f"{large.peak / small.peak - 1:+.0%} ({small.peak / 1e6:.0f} to "
            f"{large.peak / 1e6:.0f} MB)"
        )
        report("and the peak memory of its largest process", memory, "at most +25%, under 1 GB")


def main():
    with tempfile.TemporaryDirectory() as folder:
        growth(Path(folder))
        throughput(Path(folder))
