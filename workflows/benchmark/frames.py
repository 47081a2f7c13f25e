"""Frames: the coverage and width of their intervals, and the time and memory of long traces.

Each of the directed links of a line of 2 relays fades by itself, as a Gauss-Markov process. The
truths come from four million independent frames.
"""

import tempfile
import warnings
from pathlib import Path

import h5py
import numpy as np
import xarray as xr
from measure import command, report, swept
from scipy.signal import lfilter

import relaysweep as rs

TRACES, SCHEMES = 400, ["optimal", "best_relay"]
READ = "import relaysweep as rs; rs.read_network({!r}, quantity='snr', frames=True)"
QUESTIONS = {
    "1% rate": ("rate", lambda cube: rs.outage_rate(cube.isel(scheme=0), 0.01)),
    "10% rate": ("rate", lambda cube: rs.outage_rate(cube.isel(scheme=0), 0.1)),
    "probability": ("probability", lambda cube: rs.outage_probability(cube.isel(scheme=0), 2.5)),
    "mean": ("rate", lambda cube: rs.mean_rate(cube.isel(scheme=0))),
    "best throughput": ("throughput", lambda cube: rs.throughput(cube.isel(scheme=0))),
    "gain": ("gain", lambda cube: rs.outage_gain(cube, "scheme", *SCHEMES, 0.1)),
    "mean gain": ("gain", lambda cube: rs.mean_gain(cube, "scheme", *SCHEMES)),
}


def gauss_markov(rng, shape, correlation):
    """Coefficients of mean power 1, with the frames on the first axis."""
    noise = rng.standard_normal((*shape, 2)) @ [1, 1j] / np.sqrt(2)
    noise[1:] *= np.sqrt(1 - correlation**2)
    return lfilter([1], [1, -correlation], noise, axis=0)


def line(rng, frames, nodes, correlation):
    """SNRs in dB, with 10 dB on the direct link."""
    steps = abs(np.subtract.outer(range(nodes), range(nodes))) + np.eye(nodes)
    power = abs(gauss_markov(rng, (frames, nodes, nodes), correlation)) ** 2
    return 10 * np.log10(10 * power * (steps / (nodes - 1)) ** -2.5)


def cube_of(traces):
    """A cube with the rates of each trace, which are taken as independent."""
    network = rs.Network.from_frames(np.concatenate(traces))
    rates = swept(network=network, allocation=SCHEMES, snr_db=0).rate.values
    dims = "scheme", "trace", "realization"
    return xr.Dataset({"rate": (dims, rates.reshape(2, len(traces), -1))}, {"scheme": SCHEMES})


def coverage(truths, name, traces):
    plain = cube_of(traces)
    frames = plain.assign(rate=plain.rate.assign_attrs(frames=len(traces[0])))
    ours, theirs, widths, flagged, silent = [], [], [], [], []
    for question, (_, ask) in QUESTIONS.items():
        wide, narrow = ask(frames), ask(plain)
        covered, before = (
            (own.lower <= truths[question]) & (truths[question] <= own.upper)
            for own in (wide, narrow)
        )
        ours.append(covered.mean())
        theirs.append(before.mean())
        widths.append((wide.upper - wide.lower).mean() / (narrow.upper - narrow.lower).mean())
        flagged.append((is_short := wide.note.str.contains("too short")).mean())
        silent.append((~covered & ~is_short).mean())

    def listed(values, form):
        return ", ".join(format(float(value), form) for value in values)

    measured = (
        f"covered {listed(ours, '.0%')}; unwidened {listed(theirs, '.0%')}; "
        f"width {listed(widths, '.2f')}; too short {listed(flagged, '.0%')}; "
        f"missed with no note {listed(silent, '.0%')}"
    )
    return name, measured


def intervals():
    rng = np.random.default_rng(1)

    def shadowed(frames):
        slow = np.sqrt(2) * gauss_markov(rng, (frames, 4, 4), 0.995).real
        return line(rng, frames, 4, 0) + 2 * slow

    def truths_of(frames):
        cube = cube_of([frames])
        return {key: ask(cube)[name].item() for key, (name, ask) in QUESTIONS.items()}

    report("the questions", ", ".join(QUESTIONS))
    truths = truths_of(line(rng, 4_000_000, 4, 0))
    for correlation in (0, 0.9, 0.99):
        for frames in (600, 10_000):
            traces = [line(rng, frames, 4, correlation) for _ in range(TRACES)]
            target = "90%" + ("" if correlation else "; a width of 1.3")
            report(
                *coverage(truths, f"correlation {correlation}, {frames:,} frames", traces), target
            )
    truths = truths_of(line(rng, 4_000_000, 4, 0) + 2 * rng.standard_normal((4_000_000, 4, 4)))
    for frames in (600, 10_000):
        traces = [shadowed(frames) for _ in range(TRACES)]
        name = f"independent fading under 2 dB of shadowing at 0.995, {frames:,} frames"
        report(*coverage(truths, name, traces))


def long_traces(folder):
    rng = np.random.default_rng(2)
    for frames in (100_000, 1_000_000, 3_000_000):
        values = np.concatenate(
            [line(rng, 50_000, 10, 0.9).astype("f4") for _ in range(frames // 50_000)]
        )
        np.save(folder / "trace.npy", values)
        with h5py.File(folder / "trace.h5", "w") as file:
            file["snr"] = values
        for kind in ("npy", "h5"):
            out = folder / f"{kind}{frames}.zarr"
            given = f"path={folder}/trace.{kind} source=0 destination=9 quantity=snr frames=true"
            words = [f"network.{word}" for word in given.split()]
            run = command("run", *words, "numbering=optimal", "snr_db=-10:5:10", f"out={out}")
            read = command(program=READ.format(f"{folder}/trace.{kind}"))
            size = sum(file.stat().st_size for file in out.rglob("*") if file.is_file())
            report(
                f"{frames:,} frames of 10 nodes from .{kind}, 5 SNRs",
                f"reading {read.seconds:.1f} s, {read.peak / 1e6:.0f} MB; "
                f"the whole run {run.seconds:.1f} s, {run.peak / 1e6:.0f} MB; "
                f"a store of {size / 1e6:.0f} MB",
                "memory that does not grow",
            )


def main():
    warnings.simplefilter("ignore", UserWarning)  # the notes are counted
    with tempfile.TemporaryDirectory() as folder:
        long_traces(Path(folder))
    intervals()
