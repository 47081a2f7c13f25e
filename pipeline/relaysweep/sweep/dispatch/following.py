"""What the backlogs of a sweep have in common: they show and save its progress."""

from abc import abstractmethod
from collections.abc import Iterable

from relaysweep.clusters.window import Backlog, T
from relaysweep.support.progress import Progress
from relaysweep.sweep.context import Sweep
from relaysweep.sweep.record import Recorder


class SweepBacklog(Backlog[T]):
    def __init__(self, sweep: Sweep, recorder: Recorder, progress: Progress) -> None:
        super().__init__()
        self.sweep, self.recorder, self.progress = sweep, recorder, progress

    @abstractmethod
    def worth(self, task: T) -> tuple[float, float]:
        """The solves and the planned seconds that the task adds to the progress."""

    def tick(self, running: Iterable[tuple[T, float]]) -> None:
        shares = [(self.worth(task), share) for task, share in running]
        self.progress.under_way(
            solves=sum(solves * share for (solves, _), share in shares),
            cost=sum(seconds * share for (_, seconds), share in shares),
        )
        self.progress.show()
        self.recorder.save_if_due()

    def check(self) -> None:
        self.sweep.lease.check()
