"""The examples in the docstrings of the public interface."""

import doctest

import pytest

import relaysweep as rs
from relaysweep.clusters.base import Connection

METHODS = [getattr(rs.Network, f"from_{kind}") for kind in ("positions", "links", "frames")]
METHODS += [rs.Network.capacity, rs.NetworkSchedule.plot]
PUBLIC = [*(getattr(rs, name) for name in rs.__all__), *METHODS]


@pytest.mark.parametrize("public", PUBLIC, ids=lambda public: public.__qualname__)
def test_each_has_an_example_that_runs(public, client, monkeypatch):
    monkeypatch.setattr("relaysweep.clusters.pool._start", lambda _: Connection(client))
    example = doctest.DocTestParser().get_doctest(public.__doc__, {}, public.__name__, None, 0)
    failed, attempted = doctest.DocTestRunner(verbose=False).run(example)
    assert (failed, attempted > 1) == (0, True)


def test_those_are_all_the_methods():
    classes = rs.Network, rs.Schedule, rs.NetworkSchedule
    public = {name for own in classes for name in dir(own) if not name.startswith("_")}
    assert public - {"visited", "operations"} == {method.__name__ for method in METHODS}
