"""What counts as an edit of a user's function, and what does not."""

import importlib
import linecache
import subprocess
import sys
import types
from importlib.machinery import SourceFileLoader
from pathlib import Path

import cloudpickle
import numpy as np
import pytest

from relaysweep.usercode.identity import identify

HELPERS = """
RATIO = 101
UNUSED = 901

def scale(x):
    return x * RATIO + 102
"""
MINE = '''
import dataclasses, enum, functools, threading, typing
import numpy as np
import helpers
from helpers import scale

P = 1e-6
TABLE = np.array([103.0, 1.0])
OPTIONS = {"a": [104, {"x", "y", "z"}], "lock": threading.Lock()}
FLOOR = 116
_CACHE = {"floor": FLOOR}
_calls = 0

class Kind(enum.Enum):
    WET = 105

class Pair(typing.NamedTuple):
    low: int = 106

class Base:
    LOSS = 107

    @property
    def gain(self):
        return 108

@dataclasses.dataclass
class Law(Base):
    power: float
    extra: list = dataclasses.field(default_factory=lambda: [109])

    def __call__(self, x):
        return x * self.power * self.gain

    @functools.cached_property
    def table(self):
        return 117

def make(p):
    def inner(x):
        return x * p
    return inner

@functools.lru_cache
def cached(n):
    return 110 if n < 1 else cached(n - 1)

law, closure, bound = Law(111), make(112), functools.partial(make, p=113)
vectorized = np.vectorize(lambda x: x + 114)

def unrelated():
    return 902

def fade(rng, shape, k=115):
    """A docstring."""
    global _calls
    from late import LATE
    _calls += 1
    _CACHE[shape] = f"{k:>{k}} of {shape!r}"  # a comment
    parts = [P, TABLE, OPTIONS, Kind.WET, Pair(), law(1), law.table, closure(1), bound, LATE]
    return [part for part in parts], cached(2), vectorized, scale(1), helpers.RATIO, 118
'''
FILES = {"mine.py": MINE, "helpers.py": HELPERS, "late.py": "LATE = 119\n"}
RELEASED = {
    "helpers.RATIO": "54037ab4d4f003c2",
    "late.LATE": "a1ac6ff1453c83ae",
    "mine.FLOOR": "deb8d560656c22d4",
    "mine.Kind": "48ab0072f2a4d033",
    "mine.OPTIONS": "c1cdce594387ccc4",
    "mine.P": "be0ab5405f02aa3a",
    "mine.Pair": "ce1a2bd4ce2ea737",
    "mine.TABLE": "f00a00151c7b8713",
    "mine._CACHE": "3f66ee8aae279395",
    "mine._calls": "8e524a3af59373f0",
    "mine.bound": "8b50252dc48ab7bf",
    "mine.cached": "9d80380e90c71ea8",
    "mine.closure": "23d113a06e051119",
    "mine.law": "5600a3c335626bd4",
    "mine.scale": "8d5412048bc9874e",
    "mine.vectorized": "8002cb9460115b36",
    "the function": "462d524fcade6ef0",
}


@pytest.fixture
def imported(tmp_path, monkeypatch):
    """Write the user's modules, with a replacement, and import them anew."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")  # for child processes too

    def forget():
        for file in FILES:
            sys.modules.pop(file.removesuffix(".py"), None)

    def imported(old="", new=""):
        assert any(old in text for text in FILES.values())
        forget()
        for file, text in FILES.items():
            Path(file).write_text(text.replace(old, new))
        importlib.invalidate_caches()
        return importlib.import_module("mine")

    yield imported
    forget()


def test_every_edit_within_reach_shows(imported):
    before = identify(imported().fade, "mine.fade")
    edits = {str(number): "100" for number in range(101, 120) if number != 116}
    edits |= {"1e-6": "1e-4", "x * p": "x + p", '"z"': '"w"', "n < 1": "n <= 1"}
    for old, new in edits.items():
        after = identify(imported(old, new).fade, "mine.fade")
        assert after.differences(before), old
        assert after.id != before.id, old
    after = identify(imported("101", "100").fade, "mine.fade")
    assert after.differences(before) == ["helpers.RATIO"]


def test_other_edits_do_not(imported):
    before = identify(imported().fade, "mine.fade")
    edits = {
        "901": "900",
        "902": "900",
        "A docstring.": "Another.",
        "# a comment": "\n\n    # another",
        "P = 1e-6": "\n\nP = 0.000001",
        "x * RATIO + 102": "(\n(x * RATIO)\n+ 102\n)",
        "def scale(x):": "def scale(x: float) -> float:",
    }
    for old, new in edits.items():
        assert identify(imported(old, new).fade, "mine.fade").id == before.id, old


def test_calls_do_not_change_it(imported):
    mine = imported()
    before = identify(mine.fade, "mine.fade")
    mine.fade(None, (1, 2))
    assert identify(mine.fade, "mine.fade") == before


def test_it_is_the_same_in_every_process_and_release(imported):
    """Stores hold these digests. These are of release 0.2.0, under Python 3.11 and 3.13."""
    mine = imported()
    here = identify(mine.fade, "mine.fade")
    by_source = {name: digests[0] for name, digests in here.parts.items()}
    assert by_source.items() < RELEASED.items()
    ask = "from relaysweep.usercode.identity import *; import mine; "
    ask += "print(identify(mine.fade, 'mine.fade'))"
    there = subprocess.run([sys.executable, "-c", ask], capture_output=True, text=True, check=True)
    assert there.stdout.strip() == str(here)


INDIRECT = {
    "an import inside": "def fade():\n    import helpers\n    return getattr(helpers, 'RATIO')",
    "a module passed on": "import helpers\nfade = lambda: (lambda own: own.RATIO)(helpers)",
    "a decorator": "import numpy\n@numpy.errstate(all='ignore')\ndef fade():\n    return 101",
    "a ufunc": "import numpy\nfade = numpy.frompyfunc(lambda x: 101, 1, 1)",
    "a read-only dict": "import types\nC = types.MappingProxyType({1: 101})\nfade = lambda: C[1]",
}


@pytest.mark.parametrize("way", INDIRECT)
def test_indirect_ways_to_a_constant(imported, monkeypatch, way):
    monkeypatch.setitem(FILES, "mine.py", INDIRECT[way])
    before = identify(imported().fade, "mine.fade")
    assert identify(imported("101", "100").fade, "mine.fade").differences(before)


def cell(text, monkeypatch, with_source=True):
    """As a notebook runs it."""
    namespace, name = {"__name__": "__main__"}, f"<cell {hash(text)}>"
    if with_source:
        monkeypatch.setitem(linecache.cache, name, (len(text), None, text.splitlines(True), name))
    exec(compile(text, name, "exec"), namespace)
    return namespace["fade"]


NOTEBOOK = """
import dataclasses
from scipy import stats
P = 1e-6
law = stats.gamma(2.5)
@dataclasses.dataclass(slots=True)
class Helper:
    scale: float
    def __call__(self, x):
        return x >= P * self.scale
helper = Helper(1)
fade, other = (lambda rng, shape: helper(law.rvs(shape, rng))), (lambda rng, shape: 7)
"""


@pytest.mark.parametrize("with_source", [True, False])
def test_a_notebooks_function(monkeypatch, with_source):
    def identity(text):
        return identify(cell(text, monkeypatch, with_source), "__main__.fade")

    before = identity(NOTEBOOK)
    np.random.random()  # noqa: NPY002 (a SciPy law holds NumPy's global generator)
    assert not identity(f"# A comment\n{NOTEBOOK}").differences(before)
    for old, new in {"1e-6": "1e-4", "2.5": "3", ">=": "<", "fade, other": "other, fade"}.items():
        assert identity(NOTEBOOK.replace(old, new)).differences(before), old
    if with_source:  # which a worker has not
        ask = "import pickle, sys; from relaysweep.usercode.identity import identify; "
        ask += "fade, before = pickle.load(sys.stdin.buffer); "
        ask += "print(identify(fade, '__main__.fade').differences(before))"
        sent = cloudpickle.dumps((cell(NOTEBOOK, monkeypatch), before))
        assert subprocess.check_output([sys.executable, "-c", ask], input=sent).strip() == b"[]"


def test_a_numba_kernel(monkeypatch):
    text = "import numba\nP = 1e-6\n@numba.njit\ndef fade(x):\n    return x * P"
    before, after = (
        identify(cell(own, monkeypatch), "__main__.fade") for own in (text, text.replace("6", "4"))
    )
    assert after.differences(before) == ["__main__.P"]


def test_after_a_script_has_ended_as_under_python_i(run, monkeypatch):
    main = types.ModuleType("__main__")
    main.__loader__ = SourceFileLoader("__main__", "script.py")
    monkeypatch.setitem(sys.modules, "__main__", main)
    monkeypatch.setattr("relaysweep.usercode.staleness._found_fresh", set())
    assert run("channel._target_=plugins.weibull").rate.count() == 500
