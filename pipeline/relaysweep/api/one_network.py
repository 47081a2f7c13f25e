"""One network with its schedule, from Python: `solve_network` and `explain`."""

import html
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from relaysweep.analysis.frame import Frame
from relaysweep.analysis.network_frame import default_budget, frame_of, title_of
from relaysweep.network.gains import PATH_LOSS_EXPONENT
from relaysweep.network.site import Network
from relaysweep.schemes.solve import scheme_for
from relaysweep.settings.one_network import steady_scene
from relaysweep.support.errors import InputError, ResultWarning
from relaysweep.support.messages import printable
from relaysweep.support.values import number, optional, whole

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class NetworkSchedule:
    """What `solve_network` and `explain` return. It prints as a table.

    Attributes:
        rate: in bit per channel use.
        rate_bound: a proven upper bound; equals `rate` unless `max_nodes` ran out.
        time_share: each sender's share of the frame, by its name and in sending order. It is
            empty for a scheme of your own.
        planned_rate: under imperfect channel knowledge, the rate that was planned; else None.
        failed: the names of the relays that do not decode at the planned rate.

    >>> import relaysweep as rs
    >>> network = rs.Network.from_positions([[0, 0], [50, 0], [100, 0]], names=["a", "b", "c"])
    >>> print(rs.solve_network(network, snr_db=10))
    a to c: optimal allocation, optimal numbering, snr_db=10
    rate 4.15178 bit/channel use (proven optimal)
    1 of 1 relays active
    <BLANKLINE>
    slot  sender  time share   ends at  then decoded by
       1  a         0.710045  0.710045  b
       2  b         0.289955  1.000000  c
    """

    rate: float
    rate_bound: float
    time_share: dict[str, float]
    planned_rate: float | None
    failed: tuple[str, ...]
    _frame: Frame
    _title: str

    def plot(self) -> "Figure":
        """Draw the network, and what each node has heard as the frame goes on.

        >>> import relaysweep as rs
        >>> network = rs.Network.from_positions([[0, 0], [40, 10], [100, 0]])
        >>> rs.solve_network(network, snr_db=10).plot().savefig("schedule.pdf")
        """
        from relaysweep.figures.frame import schedule_figure

        return schedule_figure(self._frame, self._title)

    def __repr__(self) -> str:
        return printable(f"{self._title}\n{self._frame.text()}").rstrip()

    def _repr_html_(self) -> str:
        import pandas as pd

        lines = (html.escape(printable(line)) for line in (self._title, *self._frame.heading()))
        slots = self._frame.rows()
        table = pd.DataFrame(slots).to_html(index=False, border=0) if slots else ""
        # The classes keep MathJax from reading dollars in a name as mathematics.
        return (
            f'<div class="tex2jax_ignore mathjax_ignore"><p>{"<br>".join(lines)}</p>{table}</div>'
        )


def _shown(frame: Frame, title: str) -> NetworkSchedule:
    return NetworkSchedule(
        rate=frame.rate,
        rate_bound=frame.rate_bound,
        time_share={slot["node"]: slot["time_share"] for slot in frame.schedule()},
        planned_rate=frame.planned_rate,
        failed=tuple(frame.summary().get("failed", ())),
        _frame=frame,
        _title=title,
    )


def solve_network(
    network: Network,
    snr_db: float | None = None,
    *,
    allocation: str | Callable[..., Any] = "optimal",
    numbering: str = "optimal",
    max_nodes: int | str | None = "auto",
    path_loss_exponent: float = PATH_LOSS_EXPONENT,
    links: Mapping[str, Any] | None = None,
    radio: Mapping[str, float] | None = None,
    tx_power_dbm: float | None = None,
    target_rate: float | None = None,
) -> NetworkSchedule:
    """Find the best schedule for a network without fading, as `relaysweep solve` does.

    Args:
        network: from `read_network`, `Network.from_positions` or `Network.from_links`.
        snr_db: with positions, the direct link's SNR, by default 10. With links, an offset to
            each, by default 0.
        allocation: a scheme, as for `solve`.
        numbering: "optimal", "given" (as in `network.names`), or a numbering of `run`.
        max_nodes: the search budget. "auto" is about ten seconds' worth, and None is no limit.
            If it runs out, there is a warning.
        path_loss_exponent: for positions.
        links: the settings of `run` that shift or remove a class of links, such as
            `{"sd": "off", "sr": {"gain_db": 3}}`.
        radio: a link budget for positions, as in `run`: `{"carrier_ghz": 2.4, "noise_dbm": -94}`.
        tx_power_dbm: with `radio`, in place of `snr_db`; 0 by default.
        target_rate: for a scheme that needs one.

    >>> import relaysweep as rs
    >>> places, names = [[0, 0], [40, 10], [70, -5], [100, 0]], ["gate", "mast", "kiosk", "pier"]
    >>> best = rs.solve_network(rs.Network.from_positions(places, names=names), snr_db=10)
    >>> list(best.time_share), round(best.rate, 2)
    (['gate', 'mast', 'kiosk'], 4.39)
    """
    if not isinstance(network, Network):
        raise InputError(
            f"solve_network takes a Network, not a {type(network).__name__}. "
            "Read a file with read_network, or give capacities to solve."
        )
    scene, level = steady_scene(
        network,
        number("path_loss_exponent", path_loss_exponent, 0, 10),
        links or {},
        radio or {},
        optional(number, "snr_db", snr_db, -200, 200),
        optional(number, "tx_power_dbm", tx_power_dbm),
    )
    if max_nodes == "auto":
        budget: int | None = default_budget(network, numbering)
    else:
        budget = optional(whole, "max_nodes", max_nodes, 1, 1e18)
    frame = frame_of(scene, level, scheme_for(allocation, "auto", budget, target_rate), numbering)
    if not frame.proven:
        warnings.warn(f"{frame.verdict()}. Raise max_nodes.", ResultWarning, stacklevel=2)
    return _shown(frame, title_of(frame, numbering, scene, level))


def explain(
    cube: "xr.Dataset", index: int | None = None, *, trust: bool = False
) -> NetworkSchedule:
    """Draw one stored realization again from its seed, check its rate, and give its schedule.

    Args:
        cube: one cell of what `run` or `open_results` returned, as selected with `.sel`. Its store
            is read again.
        index: the realization's index in the store; by default the cube's worst.
        trust: allow importing and calling the functions of your own that the store names.

    >>> import relaysweep as rs
    >>> cube = rs.run(n_relays=[2, 4], snr_db=10, realizations=1000, out="study.zarr")
    >>> worst = rs.explain(cube.sel(n_relays=4))
    >>> bool(abs(worst.rate - cube.rate.sel(n_relays=4).min()) < 1e-6)
    True
    """
    from relaysweep.analysis.explain import explained
    from relaysweep.analysis.reopen import chosen_index, reopened
    from relaysweep.cube.options import own_options

    with own_options():
        fresh, stores = reopened(cube)
        index = chosen_index(cube, fresh) if index is None else index
        found = explained(fresh, stores, index, trust)
    return _shown(found.frame, found.title)
