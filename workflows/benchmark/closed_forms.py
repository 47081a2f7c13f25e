"""Deep outage probabilities at rate 1 that are known in closed form. All mean SNRs are alike."""

from math import comb, exp, expm1, sqrt

from scipy.special import gammainc, k1

TWO_HOPS = {"geometry": "iid", "links": {"sd": "off"}}


def weak(x):
    """The probability that a Rayleigh link is below x times its mean."""
    return -expm1(-x)


def product_below(z, u):
    return 1 - z * k1(z) * exp(-u)


def selection(snr):
    u = 3 / snr
    return weak(u) * weak(u / 2) + exp(-u) * gammainc(2, u)


def repetition(snr, n=3):
    u = (2 ** (n + 1) - 1) / snr
    return sum(
        comb(n, k) * exp(-2 * u * k) * weak(2 * u) ** (n - k) * gammainc(k + 1, u)
        for k in range(n + 1)
    )


def outdated(snr, correlation, n=5):
    u = 3 / snr

    def given(k):
        return sum(
            (-1) ** j * comb(k, j + 1) * weak(u * (j + 1) / (1 + j * (1 - correlation**2)))
            for j in range(k)
        )

    decoding = (comb(n, k) * exp(-u * k) * weak(u) ** (n - k) for k in range(1, n + 1))
    return weak(u) ** n + sum(chance * given(k) for k, chance in enumerate(decoding, 1))


def partial_selection(snr, n=5):
    return sum(
        (-1) ** (k + 1) * comb(n, k) * product_below(2 * sqrt(12 * k) / snr, 3 * (k + 1) / snr)
        for k in range(1, n + 1)
    )


def on_outdated(correlation):
    known = {"csi": "outdated", "csi.correlation": correlation}
    settings = TWO_HOPS | known | {"n_relays": 5, "allocation": "selection_df"}
    return settings, lambda snr: outdated(snr, correlation)


# By name: the SNR in dB, the other settings, and the probability at a linear SNR.
CLOSED_FORMS = {
    "`amplify`, two Rayleigh hops": (
        90,
        TWO_HOPS | {"n_relays": 1, "allocation": "amplify"},
        lambda snr: product_below(2 * sqrt(12) / snr, 6 / snr),
    ),
    "`fixed_gain`, two Rayleigh hops": (
        100,
        TWO_HOPS | {"n_relays": 1, "allocation": "fixed_gain"},
        lambda snr: product_below(2 * sqrt(3 * (snr + 1)) / snr, 3 / snr),
    ),
    "`fixed_df`, two Nakagami hops": (
        50,
        TWO_HOPS
        | {"n_relays": 1, "allocation": "fixed_df", "channel": {"fading": "nakagami", "m": 2}},
        lambda snr: 1 - (1 - gammainc(2, 6 / snr)) ** 2,
    ),
    "`selection_df`, one relay": (
        50,
        {"geometry": "iid", "n_relays": 1, "allocation": "selection_df"},
        selection,
    ),
    "`repetition`, three relays": (
        35,
        {"geometry": "iid", "n_relays": 3, "allocation": "repetition"}
        | {"links": {"sr": {"gain_db": -3.0103}}},
        repetition,
    ),
    "`fixed_gain`, the best of 6 relays": (
        27,
        TWO_HOPS | {"n_relays": 6, "allocation": "fixed_gain"},
        lambda snr: product_below(2 * sqrt(3 * (snr + 1)) / snr, 3 / snr) ** 6,
    ),
    "`fixed_df`, the best of 12 relays: 4,096 equal cuts": (
        15,
        TWO_HOPS | {"n_relays": 12, "allocation": "fixed_df"},
        lambda snr: weak(6 / snr) ** 12,
    ),
    "`selection_df`, 5 relays, a correlation of 0.9": (70, *on_outdated(0.9)),
    "the same with 0.99": (40, *on_outdated(0.99)),
    "`partial_selection`, 5 relays": (
        90,
        TWO_HOPS | {"n_relays": 5, "allocation": "partial_selection"},
        partial_selection,
    ),
}
