"""`relaysweep solve`."""

from argparse import Namespace
from contextlib import suppress

from relaysweep.analysis.frame import Frame
from relaysweep.analysis.network_frame import default_budget, frame_of, title_of
from relaysweep.analysis.tables.plain import as_csv, as_json
from relaysweep.cli.picture import check_picture, draw
from relaysweep.network.numbering import NUMBERINGS
from relaysweep.network.site import Network
from relaysweep.optimizer.multihop import equal_route, optimal_route
from relaysweep.readers.read import read_for
from relaysweep.readers.request import Caller
from relaysweep.schemes.solve import scheme_for, solve
from relaysweep.schemes.table import SCHEMES, is_bound
from relaysweep.settings.one_network import steady_scene
from relaysweep.store.layout import POWER
from relaysweep.support.errors import InputError, RunError, choose
from relaysweep.support.messages import if_slow, note, printable, say
from relaysweep.support.values import number, optional, whole

_COMPARED = ("best_relay", "repetition", "amplify", "cut_set")  # besides the link and the route


def _network(arguments: Namespace) -> Network:
    relays = arguments.relays
    if relays and len(relays) == 1 and "," in relays[0]:
        relays = [name.strip() for name in relays[0].strip("[]").split(",")]
    # Under a link budget, the power is not the file's.
    given = {"relays": relays} | ({POWER: 0} if arguments.radio else {})
    network = read_for(Caller.SOLVE_COMMAND, arguments.file, vars(arguments) | given)
    say(f"Read {network.summary}.")
    return network


def _pairs(flag: str, words: list[str], example: str) -> dict[str, str]:
    pairs = [word.removeprefix(f"{flag}.").partition("=") for word in words]
    if not all(equals for _, equals, _ in pairs):
        raise InputError(f"--{flag} takes words of the form key=value, such as {example}.")
    return {key: value for key, _, value in pairs}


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
    links = _pairs("links", arguments.links or [], "sd=off sr.gain_db=3")
    radio = _pairs("radio", arguments.radio or [], "carrier_ghz=2.4 noise_dbm=-94")
    if radio and arguments.noise_dbm is not None:
        radio["noise_dbm"], arguments.noise_dbm = arguments.noise_dbm, None
    power = number("--tx-power-dbm", arguments.tx_power_dbm) if radio else None
    network = _network(arguments)
    scene, level = steady_scene(network, exponent, links, radio, snr_db, power)
    if level and snr_db is None and not radio:
        note(f"the direct link's SNR is taken as {level:g} dB; set it with --snr-db.")
    if arguments.max_nodes is None:
        budget = default_budget(network, numbering)
    scheme = scheme_for(allocation, "auto", budget, arguments.target_rate)
    with if_slow("Searching. The first use also compiles the optimizer."):
        frame = frame_of(scene, level, scheme, numbering)
        compared = _compared(frame)
    direct = float(frame.capacity[0, -1])
    best_route = equal_route if allocation == "equal" else optimal_route
    multihop, route = best_route(frame.capacity)
    names = [network.names[node] for node in route]
    title = title_of(frame, numbering, scene, level)
    others = {"direct_rate": direct, "multihop_rate": multihop}
    for label, rate in compared.items():
        others[f"{label}_bound" if is_bound(label) else f"{label}_rate"] = rate
    if hertz := scene.channel.radio and scene.channel.radio.bandwidth_hz:
        others["rate_bps"] = hertz * frame.rate
    if arguments.format == "json":
        settings = {
            "allocation": allocation,
            "numbering": numbering,
            POWER if radio else "snr_db": level,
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
        lines += [f"\nthe rate is {others['rate_bps']:.7g} bit/s"] if hertz else []
        print(printable("\n".join(lines)))
    if not frame.proven:
        note(
            f"the budget of {budget:,} search nodes ran out. "
            "Raise --max-nodes, or name fewer --relays."
        )
    draw(frame, title, arguments.plot)
    return 0
