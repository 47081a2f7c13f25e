"""Intervals over frames that are alike."""

import numpy as np
import pytest
import xarray as xr
from scipy.signal import lfilter

import relaysweep as rs
from relaysweep.estimators.dependence import Bins
from traces import gauss_markov

pytestmark = pytest.mark.filterwarnings("ignore::relaysweep.support.errors.ResultWarning")
QUESTIONS = {
    "outage rate": lambda cube: rs.outage_rate(cube.sel(snr_db=0), 0.1),
    "probability": lambda cube: rs.outage_probability(cube.sel(snr_db=0), 2),
    "mean": lambda cube: rs.mean_rate(cube.sel(snr_db=0)),
    "throughput": lambda cube: rs.throughput(cube.sel(snr_db=0), 2),
    "best throughput": lambda cube: rs.throughput(cube.sel(snr_db=0)),
    "gain": lambda cube: rs.outage_gain(cube, "snr_db", 0, -3, 0.1),
    "mean gain": lambda cube: rs.mean_gain(cube, "snr_db", 0, -3),
    "SNR needed": lambda cube: rs.required_snr(cube, 2, 0.1),
}


@pytest.fixture(scope="module")
def sweep(client, tmp_path_factory):
    def sweep(frames, **given):
        out, network = tmp_path_factory.mktemp("frames") / "s.zarr", rs.Network.from_frames(frames)
        return rs.run(network=network, **{"snr_db": "-6:3:3"} | given, out=out, client=client)

    return sweep


@pytest.fixture(scope="module")
def cubes(sweep):
    """Of independent frames, and of those with each one held for 25; for several seeds."""
    traces = (gauss_markov(seed, 2000, 3, 0) for seed in range(5))
    return [(sweep(frames), sweep(np.repeat(frames, 25, axis=0))) for frames in traces]


def as_independent(cube):
    return cube.drop_vars("cell_frames").drop_attrs()


def width(result):
    return (result.upper - result.lower).item()


@pytest.mark.parametrize("question", QUESTIONS)
def test_frames_that_repeat_tell_no_more(cubes, question):
    ask, found = QUESTIONS[question], []
    for plain, held in cubes:
        honest, result = width(ask(as_independent(plain))), ask(held)
        widths = [width(own) / honest for own in (ask(plain), result, ask(as_independent(held)))]
        found.append([*widths, result.effective_frames.item(), "too short" in result.note.item()])
    independent, alike, unwidened, effective, flagged = np.median(found, axis=0)
    assert 0.999 <= independent < 1.3
    assert unwidened < 0.4 < 0.85 < alike < 1.4
    assert 1300 < effective < 2500
    assert not flagged


def test_edits_keep_the_dependence(cubes):
    held = cubes[0][1].sel(snr_db=0).load()
    expected = rs.mean_rate(held)
    held.to_netcdf("saved.nc", engine="h5netcdf")
    shuffled = held.isel(realization=np.random.default_rng(0).permutation(50_000))
    twice = xr.concat([held, held], "realization", data_vars="minimal")
    edited = [held.rate, held.assign(rate=held.rate + 0), held * 1, xr.load_dataset("saved.nc")]
    for cube in (*edited, shuffled, twice):
        assert width(rs.mean_rate(cube)) == pytest.approx(width(expected))
    for part in (slice(20_000, 45_000), slice(None, None, 50)):
        assert 600 < rs.mean_rate(held.isel(realization=part)).effective_frames < 1400


def test_rates_that_have_lost_their_frames_get_a_note(sweep, run):
    frames = sweep(gauss_markov(11, 2000, 3, 0.9), snr_db=0).rate.squeeze(drop=True)
    drawn = run(realizations=2000).rate.squeeze(drop=True)
    notes = rs.mean_rate(xr.concat([drawn, frames], "site")).note.values
    assert [note.partition(":")[0] for note in notes] == ["", "edited or dependent"]


def test_fading_over_few_frames_adds_no_frames(sweep):
    cube = sweep(gauss_markov(6, 200, 3, 0), channel="rician", realizations=100_000, snr_db=0)
    assert 100 < rs.mean_rate(cube).effective_frames.item() < 600


@pytest.mark.parametrize("frames", [gauss_markov(7, 300, 3, 0.999), gauss_markov(7, 12, 3, 0)])
def test_a_trace_too_short_to_tell(sweep, frames):
    cube = sweep(frames)
    for ask in QUESTIONS.values():
        assert "trace too short" in ask(cube).note.item()


@pytest.mark.parametrize("count", [1, 2, 500])
def test_frames_that_never_change_are_not_certain(sweep, count):
    result = rs.outage_probability(sweep(np.full((count, 3, 3), 20.0), snr_db=0), 1)
    assert result.upper > 0.005
    assert "trace too short" in result.note.item()


def test_one_long_outage_is_one_event(sweep):
    frames = gauss_markov(8, 20_000, 2, 0).clip(0)
    frames[5000:5100] = np.nan
    result = rs.outage_probability(sweep(frames, snr_db=0), 0.5).squeeze()
    assert result.probability == 0.005
    assert result.lower < 0.001
    assert result.upper > 0.02


def test_a_gain_over_frames_that_are_held_for_long(sweep):
    frames = gauss_markov(10, 200, 3, 0)
    plain, held = sweep(frames), sweep(np.repeat(frames, 500, axis=0))
    ask = QUESTIONS["gain"]
    assert 0.8 < width(ask(held)) / width(ask(as_independent(plain))) < 2


def test_a_gain_between_two_traces_is_not_paired(sweep):
    frames = np.repeat(gauss_markov(9, 600, 3, 0), 10, axis=0)
    both = [sweep(own, snr_db=0) for own in (frames, frames[:4000])]
    both[1] = both[1].pad(realization=(0, 2000))
    cube = xr.concat(both, "trace", data_vars="all").assign_coords(trace=[0, 1])
    alone = width(rs.mean_rate(both[0]))
    assert width(rs.mean_gain(cube, "trace", 0, 1)) > alone
    assert width(rs.outage_gain(cube, "trace", 0, 1, 0.1)) > width(rs.outage_rate(both[0], 0.1))


@pytest.mark.parametrize("correlation", [0, 0.9, 0.99])
def test_the_mean_of_a_gauss_markov_process(correlation):
    n, rng = 20_000, np.random.default_rng(1)
    bins, shares, covered = Bins.of_spans(n, [(0, n)]), [], []
    for _ in range(200):
        values = lfilter([1], [1, -correlation], rng.standard_normal(n))
        effective = bins.of_mean([(np.arange(n), values)])
        shares.append(effective.share)
        covered.append(abs(values.mean()) < 1.96 * values.std() / effective.worth(n, 0.95) ** 0.5)
    assert np.median(shares) == pytest.approx((1 - correlation) / (1 + correlation), rel=0.2)
    assert np.mean(covered) > 0.9


def test_bins_of_spans_count_their_realizations():
    rng = np.random.default_rng(2)
    for _ in range(50):
        frames, edges = int(rng.integers(1, 3000)), np.sort(rng.choice(7000, 4, replace=False))
        spans = edges.reshape(2, 2).tolist()
        blocks = [(np.arange(*span), None) for span in spans]
        assert Bins.of_spans(frames, spans) == Bins.of_numbered(frames, blocks.copy)
