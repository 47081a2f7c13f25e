"""Published set-ups, by their settings alone, against values from closed forms."""

import numpy as np
import pytest

import relaysweep as rs

NO_DIRECT, NAKAGAMI = "links.sd=off", "links.sd=off channel=nakagami channel.m=2"
HALF_POWER = f"{NO_DIRECT} links.sr.gain_db=-3.0103 links.rd.gain_db=-3.0103"
# The settings, N, the scheme, the rate, and the outage probability at each SNR.
OUTAGES = [
    (NAKAGAMI, 1, "fixed_df", 1, {10: 0.22894, 20: 3.4562e-3}),
    (NAKAGAMI, 1, "amplify", 1, {10: 0.42627, 20: 4.0879e-3}),
    (NAKAGAMI, 1, "fixed_gain", 1, {10: 0.46534, 20: 1.9457e-2}),
    (NAKAGAMI, 1, "fixed_df", 2.5, {30: 3.6853e-3}),
    (NAKAGAMI, 1, "amplify", 2.5, {30: 4.2216e-3}),
    (NAKAGAMI, 1, "fixed_gain", 2.5, {30: 2.0298e-2}),
    (f"{NAKAGAMI} links.sr.gain_db=-6.9897", 1, "fixed_gain", 1, {20: 0.07038}),
    (f"{NAKAGAMI} links.rd.gain_db=-6.9897", 1, "fixed_gain", 1, {20: 0.13497}),
    (NO_DIRECT, 1, "amplify", 1, {10: 0.59469, 20: 0.065667, 30: 6.1153e-3}),
    (NO_DIRECT, 1, "fixed_gain", 1, {10: 0.59899, 20: 0.13000, 30: 1.9955e-2}),
    ("", 1, "direct", 1, {10: 0.095163, 20: 9.9502e-3}),
    ("", 1, "fixed_df", 1, {10: 0.28654, 20: 2.9983e-2}),
    ("", 1, "selection_df", 1, {10: 0.063465, 20: 8.6807e-4}),
    ("", 1, "amplify", 1, {10: 0.089709, 20: 9.6609e-4}),
    ("", 1, "optimal", 1, {10: 0.022968, 20: 2.2817e-4}),
    ("links.sr.gain_db=-3.0103", 1, "repetition", 1, {15: 0.019137}),
    ("links.sr.gain_db=-3.0103", 3, "repetition", 1, {15: 0.12643, 20: 4.1680e-3}),
    (HALF_POWER, 6, "fixed_df", 1, {10: 0.11645, 15: 9.9150e-4}),
    (HALF_POWER, 6, "selection_df", 1, {10: 0.11645, 15: 9.9150e-4}),
    (HALF_POWER, 6, "fixed_gain", 1, {10: 0.27054, 15: 1.0234e-2}),
    (HALF_POWER, 6, "amplify", 1, {10: 0.41377, 15: 5.0293e-3}),
    (f"{NO_DIRECT} csi.correlation=1", 5, "selection_df", 1, {10: 0.018698}),
    (f"{NO_DIRECT} csi.correlation=0.9", 5, "selection_df", 1, {10: 0.058921, 20: 1.3555e-3}),
    (f"{NO_DIRECT} csi.correlation=0.5", 5, "selection_df", 1, {20: 0.020076}),
    (NO_DIRECT, 2, "partial_selection", 1, {10: 0.43757, 20: 0.032353}),
    (NO_DIRECT, 5, "partial_selection", 1, {20: 0.030251}),
    ("", 3, "best_relay", 1, {10: 0.013430, 15: 2.3305e-4}),
    ("", 3, "amplify", 1, {10: 0.018138, 15: 2.3725e-4}),
    ("", 3, "amplify_all", 1, {10: 0.40677, 15: 0.017899}),
]


@pytest.mark.parametrize(("words", "n_relays", "scheme", "rate", "truth"), OUTAGES)
def test_outage_probabilities(run, words, n_relays, scheme, rate, truth):
    sweep = {"geometry": "iid", "n_relays": n_relays, "allocation": scheme, "snr_db": list(truth)}
    cube = run(*words.split(), **sweep, target_rate=rate, realizations=400_000)
    result = rs.outage_probability(cube, confidence=0.999).squeeze()
    values = list(truth.values())
    assert ((result.lower.values < values) & (values < result.upper.values)).all()


@pytest.mark.parametrize(("rate", "truth"), [(10, 1.0533), (20, 2.5487), (30, 4.1891)])
def test_the_mean_rate_of_two_nakagami_hops(run, rate, truth):
    sweep = {"geometry": "iid", "n_relays": 1, "allocation": "amplify", "realizations": 200_000}
    rates = run(*NAKAGAMI.split(), **sweep, snr_db=rate).rate
    assert float(rates.astype(float).mean()) == pytest.approx(truth, abs=0.004)


@pytest.mark.slow
def test_selection_at_40_db_by_splitting(run):
    sweep = {"geometry": "iid", "n_relays": 1, "allocation": "selection_df", "snr_db": 40}
    cube = run(**sweep, target_rate=1, estimator="splitting", outage=1e-8)
    result = rs.outage_probability(cube, confidence=0.999).squeeze()
    assert 0.7 * 8.997e-8 < result.lower < 8.997e-8 < result.upper
    assert result.note == ""


def best_split(snr):
    """Source and relay share twice the power in the best way."""
    a, b, d = snr[:, 0, 1], snr[:, 1, 2], snr[:, 0, 2]
    return np.log2(1 + 2 * a * b / (a + b - d)) / 2


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("ahead", "powers"),
    [
        (40, (7.145, -0.524, -1.158)),
        (80, (17.833, -0.524, -3.395)),
        (100, (21.345, -0.524, -2.774)),
    ],
)
def test_the_power_for_a_rate(run, ahead, powers):
    cube = run(
        network=rs.Network.from_positions([[0, 0], [80, 0], [ahead, 10]]),
        n_relays=1,
        allocation=["direct", "best_relay", best_split],
        channel={"fading": "none", "path_loss_exponent": 2.2},
        radio={"loss_at_1m_db": 37.542, "noise_dbm": -94},
        links={
            "sd": {"path_loss_exponent": 3.67, "gain_db": 5 + 37.542 - 35.105},
            "sr": {"gain_db": 10},
            "rd": {"gain_db": 5},
        },
        snr_db=None,
        tx_power_dbm="-5:0.25:25",
        realizations=100,
    )
    needed = rs.required_snr(cube, rate=4, outage=0.5).tx_power_dbm.squeeze()
    np.testing.assert_allclose(needed, powers, atol=0.002)


@pytest.mark.parametrize(("position", "rate"), [(0.25, 3.8281), (0.5, 3.9560), (0.75, 3.8281)])
def test_where_the_relay_should_stand(run, position, rate):
    words = "channel=none", "channel.path_loss_exponent=2", f"geometry.position={position}"
    cube = run("geometry=parallel", *words, n_relays=1, realizations=1)
    assert cube.rate.values.item() == pytest.approx(rate, abs=1e-4)
