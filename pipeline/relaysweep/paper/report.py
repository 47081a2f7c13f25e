"""The claims and their verdicts as Markdown."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from relaysweep.paper.claims import Claim
from relaysweep.paper.data import Data
from relaysweep.paper.measure import Z95, Measure
from relaysweep.store.layout import show

_INTRODUCTION = """\
# The paper's claims, measured

Each claim of the Simulations section of Beres and Adve, "Optimal Relay-Subset Selection and
Time-Allocation in Decode-and-Forward Cooperative Networks", in our words. `relaysweep paper` wrote
this page from {count:,} realizations a cell, at outage {outage:g} and SNRs from -10 to 30 dB, with
{settings}.

The paper's words are loose, so the range in each test is this project's reading, as are the
conventions in docs/model.md. A test has a case for each N, SNR and so on. It gives the least and
the greatest value with their 95% uncertainty; "bit" is bit per channel use. The verdict comes from
intervals that hold for all of a test's cases at once: **holds** if all lie in the range,
**does not hold** if all lie outside it, **does not hold as worded** if some do, and otherwise
**not contradicted** (some lie inside) or **undecided**.

| claim | test | measured | verdict |
|---|---|---|---|
"""


def _extreme(measure: Measure, greatest: bool) -> str:
    values = measure.value.values
    if np.isnan(values).all() or measure.error.isnull().all():
        return "too few realizations"
    place = np.unravel_index((np.nanargmax if greatest else np.nanargmin)(values), values.shape)
    at = dict(zip(measure.value.dims, place, strict=True))
    value, reach = float(measure.value[at]), Z95 * float(measure.error[at])
    digits = int(np.clip(1 - np.floor(np.log10(reach)), 0, 4)) if 0 < reach < np.inf else 3
    labels = ", ".join(
        _label(str(dim), [measure.value[dim].values[i].item()]) for dim, i in at.items()
    )
    return f"{value:.{digits}f} ± {reach:.{digits}f} ({labels})"


def _label(dim: str, labels: list[object]) -> str:
    return {"snr_db": "{} dB", "n_relays": "N={}"}.get(dim, "{}").format(
        "/".join(map(show, labels))
    )


def _where(refuted: xr.DataArray) -> str:
    """The labels at which some case fails, on the dimensions where that says something."""
    parts = []
    for dim in refuted.dims:
        hit = refuted.any([other for other in refuted.dims if other != dim])
        if not hit.all():
            parts.append(_label(str(dim), refuted[dim].values[hit.values].tolist()))
    return f", among {', '.join(parts)}" if parts else ""


def _row(claim: Claim) -> str:
    limits = [
        f"{word} {end:g}"
        for word, end in (("above", claim.low), ("below", claim.high))
        if np.isfinite(end)
    ]
    measured = " to ".join(
        dict.fromkeys(_extreme(claim.measure, greatest) for greatest in (False, True))
    )
    cases = claim.refuted.size
    refuted = int(claim.refuted.sum())
    confirmed = int(claim.confirmed.sum())
    detail = ""
    if 0 < refuted < cases:
        detail = f": {refuted} of {cases} cases fail{_where(claim.refuted)}"
    elif not refuted and 0 < confirmed < cases:
        detail = f": {confirmed} of {cases} cases are confirmed"
    return (
        f"| {claim.words} | {claim.what}: {' and '.join(limits)} {claim.unit} | {measured} | "
        f"**{claim.verdict}**{detail} |\n"
    )


def report(data: Data, claims: Sequence[Claim]) -> str:
    cube = data.cubes["line"]
    settings = ", ".join(
        f"`{key}={show(value)}`"
        for key, value in cube.attrs.items()
        if key.startswith(("seed", "channel"))
    )
    text = _INTRODUCTION.format(
        count=cube.sizes["realization"], outage=data.outage, settings=settings
    )
    text += "".join(map(_row, claims))
    text += (
        "\n## How far each numbering is from the optimal one\n\n"
        "The paper leaves the best numbering open. This is the most outage rate, in bit per "
        "channel\n"
        "use, that each numbering loses against it on the 3x3 grid, at any SNR.\n\n"
        "| numbering | optimal allocation | equal allocation |\n|---|---|---|\n"
    )
    for name in data.shortfall.value["numbering"].values:
        losses = (
            _extreme(data.shortfall.sel(numbering=name, allocation=a), True)
            for a in ("optimal", "equal")
        )
        text += f"| `{name}` | {' | '.join(losses)} |\n"
    return text
