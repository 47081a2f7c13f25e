"""Every method against a linear program on the max-min definition."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import oracle
import relaysweep as rs
from relaysweep.optimizer.recursive import worst_case_operations

METHODS = ("auto", "exhaustive", "recursive")
both_allocations = pytest.mark.parametrize("allocation", ["optimal", "equal"])


@both_allocations
@pytest.mark.parametrize("kind", oracle.KINDS)
def test_against_the_linear_program(kind, allocation):
    for n_relays, count in ((0, 2), (1, 8), (3, 12), (5, 4)):
        capacity = oracle.networks(n_relays, count, n_relays, kind)
        rates, fewest = zip(*(oracle.best(links, allocation) for links in capacity), strict=True)
        for method in METHODS:
            schedule = rs.solve(capacity, allocation, method=method)
            np.testing.assert_allclose(schedule.rate, rates, rtol=1e-9, atol=1e-14)
            np.testing.assert_array_equal(schedule.n_active, fewest)
            np.testing.assert_array_equal(schedule.rate_bound, schedule.rate)
            oracle.assert_carried(capacity, schedule, allocation)


@both_allocations
@pytest.mark.parametrize("kind", [*oracle.KINDS, "wide"])
@pytest.mark.parametrize("numbering", ["given", "source_relay", "relay_relay"])
def test_methods_agree(kind, allocation, numbering):
    capacity = oracle.networks(7, 150, 8, kind)
    first, *others = (rs.solve(capacity, allocation, numbering, method) for method in METHODS)
    for other in others:
        np.testing.assert_allclose(other.rate, first.rate, rtol=1e-9)
    for schedule in (first, *others):
        oracle.assert_carried(capacity[:40], schedule, allocation)


@both_allocations
@given(
    arrays(
        float,
        (6, 6),
        elements=st.sampled_from([0, 1e-12, 1e-6, 0.5, 1, 2, 3, 1e3]),
        fill=st.nothing(),
    )
)
def test_properties(allocation, capacity):
    rate = rs.solve(capacity, allocation).rate
    near = rate * (1 - 1e-9)
    for method in METHODS[1:]:
        assert rs.solve(capacity, allocation, method=method).rate == pytest.approx(
            rate, rel=1e-9, abs=0
        )
    assert rs.solve(7 * capacity, allocation).rate == pytest.approx(7 * rate, rel=1e-9, abs=0)
    assert rs.solve(capacity + np.eye(6, k=2), allocation).rate >= near
    assert rs.solve(capacity, "optimal").rate >= near
    assert rs.solve(capacity, allocation, "optimal").rate >= near
    fewer = np.delete(np.delete(capacity, 2, 0), 2, 1)
    assert rs.solve(fewer, allocation).rate <= rate * (1 + 1e-9)
    if allocation == "optimal":
        assert rs.solve(oracle.reverse(capacity)).rate == pytest.approx(rate, rel=1e-9, abs=0)


@pytest.mark.parametrize("method", METHODS)
def test_a_relay_that_misses_the_destination_is_still_extended(method):
    schedule = rs.solve(np.diag([2.0, 2.0, 2.0], k=1), method=method)
    assert schedule.rate == pytest.approx(2 / 3)
    assert schedule.order.tolist() == [1, 2]


@both_allocations
@pytest.mark.parametrize("method", METHODS)
def test_an_unreachable_destination(method, allocation):
    capacity = np.ones((5, 5))
    capacity[:, -1] = 0
    schedule = rs.solve(capacity, allocation, method=method)
    assert (schedule.rate, schedule.n_active) == (0, 0)
    assert schedule.time_share.tolist() == [1, 0, 0, 0]


def test_numberings_follow_the_links():
    capacity = oracle.networks(3, 30, 5, "dense")
    for r, links in enumerate(capacity):
        chain = [0]
        while len(chain) < 6:
            chain.append(max({*range(1, 6)} - {*chain}, key=links[chain[-1]].__getitem__))
        by_source = [0, *(1 + np.argsort(-links[0, 1:-1]))]
        for numbering, order in (("relay_relay", chain), ("source_relay", by_source)):
            expected = rs.solve(links[np.ix_([*order, 6], [*order, 6])]).rate
            assert rs.solve(capacity, numbering=numbering).rate[r] == pytest.approx(expected)


def test_the_recursion_counts_its_work():
    pruned = rs.solve(oracle.networks(0, 50, 6, "line"), method="recursive")
    assert 0 < pruned.operations.mean() < worst_case_operations(6)
    assert pruned.visited.max() <= 2**6 - 1
    # Where far links are feeble, every subset is admissible.
    steep = 0.01 ** abs(np.subtract.outer(np.arange(6), np.arange(6))) * np.linspace(1, 1.01, 6)
    whole = rs.solve(steep, method="recursive")
    assert (whole.visited, whole.operations) == (15, worst_case_operations(4))
    assert worst_case_operations(2) == 2 * 17 + 32
