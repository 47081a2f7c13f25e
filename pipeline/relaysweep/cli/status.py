"""`relaysweep status`."""

from argparse import Namespace
from typing import Any

from relaysweep.analysis.tables.plain import aligned, as_json
from relaysweep.estimators.table import PARTS
from relaysweep.store import folder
from relaysweep.store.layout import show
from relaysweep.store.locate import locate
from relaysweep.store.manifest import Manifest
from relaysweep.store.records import RunRecord, Stop
from relaysweep.support.messages import counted, duration, note, printable, say
from relaysweep.sweep.integrity.status import PartStatus, State, Status, status_of


def main(arguments: Namespace) -> int:
    stores = folder.find(locate(arguments.store), PARTS, recover=arguments.verify)
    statuses = [status_of(store, arguments.verify, arguments.trust) for store in stores]
    if arguments.format == "json":
        print(as_json([_json(status) for status in statuses]), end="")
    else:
        print("\n".join(map(_text, statuses)), end="")
    unchecked = dict.fromkeys(item for status in statuses for item in status.unchecked)
    for item in unchecked:
        note(f"not checked: {item}.")
    faults = sum(len(status.faults) for status in statuses)
    if faults:
        remedy = (
            "Run the sweep again"
            if stores[0].location.can_change
            else "Unpack, and run the sweep again"
        )
        say(f"{counted(faults, 'file')} damaged or missing. {remedy}: it recomputes only those.")
    elif arguments.verify:
        say("No damage found in what was checked." if unchecked else "No damage found.")
    return int(arguments.verify and faults > 0)


def _json(status: Status) -> dict[str, Any]:
    cells = [
        {
            **own.cell.labels(),
            "part": own.part.name,
            "done": own.done,
            "requested": own.entry.requested,
            "state": own.state,
            "stopped": own.entry.stopped.to_json() if own.entry.stopped else None,
        }
        for own in status.parts
    ]
    return {
        "store": str(status.store.location),
        **status.store.provenance(),
        "chunk_size": status.store.chunk_size,
        "code": status.store.code_to_json(),
        "running": str(status.running) if status.running else None,
        "cells": cells,
        "faults": status.faults,
        "unchecked": status.unchecked,
    }


def _text(status: Status) -> str:
    store, parts = status.store, status.parts
    settings = (
        f"{key}={'null' if value is None else show(value)}" for key, value in store.settings.items()
    )
    lines = [
        f"{store.location} (format {store.version}, chunks of {store.chunk_size:,})",
        f"settings: {' '.join(settings)}",
        *(f"run {number}: {_run_line(run)}" for number, run in enumerate(store.runs, 1)),
        *_code_lines(store),
    ]
    if status.running:
        lines.append(f"running now: {status.running}")
    done, requested = sum(own.done for own in parts), sum(own.entry.requested for own in parts)
    complete = sum(own.state == State.COMPLETE for own in parts)
    percent = 1000 * done // max(requested, 1) / 10
    lines += ["", aligned(_table(parts)), *status.faults]
    lines.append(f"{complete} of {len(parts)} complete; {percent:g}% done")
    return printable("\n".join(lines)) + "\n"


def _run_line(run: RunRecord) -> str:
    took = "" if run.seconds is None else f" in {duration(run.seconds)}"
    versions = (f"{name} {run.versions[name]}" for name in ("relaysweep", "python", "numpy"))
    work = counted(run.solves, "solve")
    return f"{run.started}, {run.outcome}, {work}{took} ({', '.join(versions)})"


def _code_lines(store: Manifest) -> list[str]:
    lines = []
    for prefix, versions in store.code.items():
        target = store.settings[f"{prefix}._target_"]
        for version in versions:
            line = f"{target}: {version.id} since {version.since}"
            if version.harmless_edit:
                line += f", after an edit declared harmless ({', '.join(version.harmless_edit)})"
            if version.assumed:
                line += ", and taken to be the code of the runs before"
            lines.append(line)
    return lines


def _table(parts: list[PartStatus]) -> list[dict[str, str]]:
    show_part = not all(own.part.always for own in parts)
    show_stop = any(own.entry.stopped for own in parts)
    table = []
    for own in parts:
        row = {axis: show(label) for axis, label in own.cell.labels().items()}
        if show_part:
            row["part"] = own.part.name
        row |= {
            "done": f"{own.done:,}",
            "requested": f"{own.entry.requested:,}",
            "state": own.state,
        }
        if show_stop:
            row["stopped"] = _why_stopped(own.entry.stopped)
        table.append(row)
    return table


def _why_stopped(stop: Stop | None) -> str:
    if stop is None:
        return ""
    width = "unbounded" if stop.half_width is None else f"{stop.half_width:.2g}"
    return f"{stop.reason} at {stop.at:,}, half-width {width}"
