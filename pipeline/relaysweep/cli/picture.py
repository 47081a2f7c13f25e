"""A schedule's picture, for `explain` and `solve`. Matplotlib is imported only if one is asked."""

from relaysweep.analysis.frame import Frame
from relaysweep.support.messages import say


def check_picture(path: str | None) -> None:
    if path:
        from relaysweep.figures.files import PICTURES, format_of

        format_of(path, PICTURES)


def draw(frame: Frame, title: str, path: str | None) -> None:
    if path:
        from relaysweep.figures.files import save
        from relaysweep.figures.frame import schedule_figure

        save(schedule_figure(frame, title), path)
        say(f"Wrote {path}.")
