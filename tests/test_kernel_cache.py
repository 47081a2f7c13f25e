"""No fault of the compile cache stops a run, and processors do not share code."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from relaysweep.support import kernel_cache
from relaysweep.support.jit import kernel


def twice(x):
    return 2 * x


def call():
    """As a new process would: the result, and whether the code came from the cache."""
    compiled = kernel(twice)
    return compiled(21), sum(compiled.stats.cache_hits.values())


@pytest.fixture
def folder(monkeypatch, tmp_path):
    monkeypatch.setattr(kernel_cache, "_folders", lambda: [tmp_path / "cache"])
    kernel_cache._say_that_nothing_is_kept.cache_clear()
    return tmp_path / "cache"


@pytest.mark.parametrize(
    "harm",
    [
        lambda own: b"",
        lambda own: own[:-9],
        lambda own: own[:900] + bytes([own[900] ^ 1]) + own[901:],
    ],
)
def test_a_damaged_file_is_compiled_again(folder, harm):
    assert [call(), call()] == [(42, 0), (42, 1)]
    (file,) = folder.glob("*/*")
    file.write_bytes(harm(file.read_bytes()))
    assert [call(), call()] == [(42, 0), (42, 1)]


def test_a_full_disk_is_told_once(folder, monkeypatch, capsys):
    write = Path.write_bytes
    monkeypatch.setattr(Path, "write_bytes", lambda _, content: write(Path("/dev/full"), content))
    assert [call(), call()] == [(42, 0), (42, 0)]
    assert capsys.readouterr().err.count("NUMBA_CACHE_DIR") == 1
    assert not list(folder.glob("*/*"))


@pytest.mark.slow
def test_processors_that_save_at_once_are_kept_apart():
    Path("mine.py").write_text(
        "from relaysweep.support.jit import kernel\n@kernel\ndef twice(x): return 2 * x\n"
        "print(twice(21), sum(twice.stats.cache_hits.values()))"
    )

    def run(processor):
        own = {"NUMBA_CACHE_DIR": "cache", **processor}
        return subprocess.check_output([sys.executable, "mine.py"], env=os.environ | own, text=True)

    processors = [{}, {"NUMBA_CPU_NAME": "generic"}]
    with ThreadPoolExecutor() as pool:
        assert list(pool.map(run, processors)) == ["42 0\n"] * 2
        assert list(pool.map(run, processors)) == ["42 1\n"] * 2
    assert [len(list(own.iterdir())) for own in Path("cache/relaysweep").iterdir()] == [1, 1]
