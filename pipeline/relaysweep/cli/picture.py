"""A schedule's picture, for `explain` and `solve`. Matplotlib is imported only if one is asked."""

from relaysweep.analysis.frame import Frame
from relaysweep.notes import say


def check_picture(path: str | None) -> None:
    if path:
        from relaysweep.figures.style import format_of

        format_of(path)


def draw(frame: Frame, title: str, path: str | None) -> None:
    if path:
        from relaysweep.figures.schedule import schedule_figure
        from relaysweep.figures.style import save

        save(schedule_figure(frame, title), path)
        say(f"Wrote {path}.")
