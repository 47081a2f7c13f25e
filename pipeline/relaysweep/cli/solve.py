"""`relaysweep solve`."""

from argparse import Namespace
from contextlib import suppress

from relaysweep.analysis.frame import Frame
from relaysweep.analysis.network_frame import default_budget, default_snr_db, frame_of, title_of
from relaysweep.analysis.tables.plain import as_csv, as_json
from relaysweep.cli.picture import check_picture, draw
from relaysweep.network.gains import PATH_LOSS_EXPONENT
from relaysweep.network.numbering import NUMBERINGS
from relaysweep.network.site import Network
from relaysweep.optimizer.multihop import equal_route, optimal_route
from relaysweep.readers.read import read_for
from relaysweep.readers.request import Caller
from relaysweep.schemes.solve import solve
from relaysweep.schemes.table import SCHEMES, is_bound
from relaysweep.support.errors import InputError, RunError, choose
from relaysweep.support.messages import if_slow, note, printable, say
from relaysweep.support.values import number, optional, whole

_COMPARED = ("best_relay", "repetition", "amplify", "cut_set")  # besides the link and the route


def _network(arguments: Namespace) -> Network:
    relays = arguments.relays
    if relays and len(relays) == 1 and "," in relays[0]:
        relays = [name.strip() for name in relays[0].strip("[]").split(",")]
    network = read_for(Caller.SOLVE_COMMAND, arguments.file, vars(arguments) | {"relays": relays})
    say(f"Read {network.summary}.")
    return network


def _compared(frame: Frame) -> dict[str, float]:
    """The rates of the other schemes, but for those that the network is too large for."""
    rates = {}
    for label in _COMPARED:
        with suppress(InputError, RunError):
            rates[label] = float(solve(frame.capacity, label).rate)
    return rates


def main(arguments: Namespace) -> int:
    check_picture(arguments.plot)
    allocation = choose("allocation", arguments.allocation, SCHEMES)
    numbering = choose("numbering", arguments.numbering, NUMBERINGS)
    exponent = number("--path-loss-exponent", arguments.path_loss_exponent, 0, 10)
    snr_db = optional(number, "--snr-db", arguments.snr_db, -200, 200)
    budget = optional(whole, "--max-nodes", arguments.max_nodes, 1, 1e18)
    network = _network(arguments)
    if network.positions is None and exponent != PATH_LOSS_EXPONENT:
        note("--path-loss-exponent has no effect on a network of links.")
    if snr_db is None:
        snr_db = default_snr_db(network)
        if snr_db:
            note(f"the direct link's SNR is taken as {snr_db:g} dB; set it with --snr-db.")
    if arguments.max_nodes is None:
        budget = default_budget(network, numbering)
    with if_slow("Searching. The first use also compiles the optimizer."):
        frame = frame_of(network, snr_db, exponent, allocation, numbering, budget)
        compared = _compared(frame)
    direct = float(frame.capacity[0, -1])
    best_route = equal_route if allocation == "equal" else optimal_route
    multihop, route = best_route(frame.capacity)
    names = [network.names[node] for node in route]
    title = title_of(frame, numbering, snr_db)
    others = {"direct_rate": direct, "multihop_rate": multihop}
    for label, rate in compared.items():
        others[f"{label}_bound" if is_bound(label) else f"{label}_rate"] = rate
    if arguments.format == "json":
        settings = {
            "allocation": allocation,
            "numbering": numbering,
            "snr_db": snr_db,
            "max_nodes": budget,
        }
        print(as_json(frame.summary() | others | {"multihop_route": names} | settings), end="")
    elif arguments.format == "csv":
        slots = [{"slot": k + 1} | slot for k, slot in enumerate(frame.schedule())]
        print(as_csv([slot | frame.rates() | others for slot in slots]), end="")
    else:
        lines = [
            title,
            frame.text(),
            f"direct link          {direct:.7g}",
            f"best plain multihop  {multihop:.7g}  ({' > '.join(names)})",
            *(f"{SCHEMES[label].title:21}{rate:.7g}" for label, rate in compared.items()),
        ]
        print(printable("\n".join(lines)))
    if not frame.proven:
        note(
            f"the budget of {budget:,} search nodes ran out. "
            "Raise --max-nodes, or name fewer --relays."
        )
    draw(frame, title, arguments.plot)
    return 0
