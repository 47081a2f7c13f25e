"""A bar on a terminal or in a notebook; in a log, a plain line now and then."""

import sys
import time
from importlib import import_module

from relaysweep.support.messages import duration, in_a_notebook, say

_FIRST_LINE_S, _LONGEST_GAP_S, _REDRAW_S, _NOTEBOOK_S = 10.0, 300.0, 0.1, 0.4
# At first the workers start and compile, so the pace of the first solves says nothing of the rest.
_START_UP_S, _TELLING_SHARE = 90.0, 0.02


class _Lines:
    def __init__(self) -> None:
        self._next = _FIRST_LINE_S

    def show(self, share: float, line: str, elapsed: float) -> None:
        if elapsed > self._next:
            self._next = elapsed + min(max(elapsed / 2, _FIRST_LINE_S), _LONGEST_GAP_S)
            say(f"{share:.0%}: {line}")

    def close(self) -> None:
        pass


class _TerminalBar:
    def __init__(self) -> None:
        from rich.console import Console
        from rich.progress import BarColumn, TaskProgressColumn, TextColumn
        from rich.progress import Progress as Bar

        columns = BarColumn(), TaskProgressColumn(), TextColumn("{task.description}", markup=False)
        self._bar = Bar(
            *columns, console=Console(stderr=True), transient=True, redirect_stdout=False
        )
        self._task = self._bar.add_task("starting", total=1)
        self._bar.start()

    def show(self, share: float, line: str, elapsed: float) -> None:
        self._bar.update(self._task, completed=share, description=line)

    def close(self) -> None:
        self._bar.stop()


class _NotebookBar:
    """Plain HTML, which needs no widgets."""

    def __init__(self) -> None:
        self._handle = import_module("IPython.display").DisplayHandle()
        self._handle.display({"text/html": ""}, raw=True)
        self._next = 0.0

    def show(self, share: float, line: str, elapsed: float) -> None:
        if elapsed >= self._next:
            self._next, text = elapsed + _NOTEBOOK_S, f"{share:.0%}: {line}"
            bar = f'<progress value="{share:.3f}"></progress> {text}'
            self._handle.update({"text/html": bar, "text/plain": text}, raw=True)

    def close(self) -> None:
        self._handle.update({"text/html": ""}, raw=True)


class Progress:
    """Counts solves, and judges the time left by their expected cost."""

    def __init__(self, solves: int, cost: float, counts: str = "solve", delay: float = 0.0) -> None:
        """Nothing is shown for the first `delay` seconds."""
        self.solves, self.cost, self._counts = solves, cost, counts
        self.done, self.paid = 0.0, 0.0
        self._under_way = 0.0, 0.0
        self.began = time.monotonic()
        self._show_at = self.began + delay
        self._display: _Lines | _TerminalBar | _NotebookBar | None = None

    def advance(self, solves: float, cost: float) -> None:
        self.done, self.paid = self.done + solves, self.paid + cost

    def under_way(self, solves: float, cost: float) -> None:
        """What the running tasks have done so far."""
        self._under_way = solves, cost

    def show(self) -> None:
        if time.monotonic() < self._show_at:
            return
        self._show_at = time.monotonic() + _REDRAW_S
        if self._display is None and in_a_notebook():
            self._display = _NotebookBar()
        elif self._display is None:
            self._display = _TerminalBar() if sys.stderr.isatty() else _Lines()
        done, paid = self.done + self._under_way[0], self.paid + self._under_way[1]
        elapsed = time.monotonic() - self.began
        left = "unknown time"
        if paid > (_TELLING_SHARE * self.cost if elapsed < _START_UP_S else 0):
            left = duration(max(self.cost / paid - 1, 0) * elapsed)
        line = (
            f"{done:,.0f} of {self.solves:,} {self._counts}s, {done / elapsed:,.0f}/s, {left} left"
        )
        self._display.show(paid / self.cost if paid else 0.0, line, elapsed)

    def close(self) -> None:
        if self._display:
            self._display.close()
