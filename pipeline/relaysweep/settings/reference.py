"""What each setting means. `relaysweep run --help` and docs/settings.md are both made from this."""

from typing import Any, NamedTuple

import yaml

from relaysweep.settings.packaged import PACKAGED, choices, defaults, dotted

SECTIONS = {
    "The five axes": {
        "geometry": "where the relays are: `line`, `grid`, `random`, `iid`, `parallel`, or `file` "
        "for your network. By default `line`, or `file` if a network is given",
        "geometry.position": "for `parallel`: where the relays stand, from the source at 0 to the "
        "destination at 1; 0.5 by default",
        "geometry.offset": "for `parallel`: how far they are to the side; 0 by default",
        "geometry.spacing": "for `parallel`: how far they are from one another; 0.1 by default",
        "n_relays": "the number of relays N, from 0 to 1,000; a grid takes only squares",
        "numbering": "the order in which relays may send: `average_descending`, `average_linear`, "
        "`source_relay`, `relay_relay`, `random`, `given` or `optimal`",
        "allocation": "the scheme: `optimal`, `equal`, `direct`, `multihop`, `best_relay`, "
        "`repetition`, `amplify`, `fixed_df`, `selection_df`, `partial_selection`, `fixed_gain`, "
        "`amplify_all`, or the bound `cut_set`",
        "snr_db": "the direct link's mean SNR, or an offset to measured links; from -200 to 200",
        "tx_power_dbm": "each node's transmit power, in place of `snr_db`; it needs `radio`",
    },
    "The channel, and what the schemes know of it": {
        "seed": "of all random draws; a whole number from 0",
        "channel": "the fading: `rayleigh`, `rician`, `nakagami` or `none`; over frames, "
        "`none` by default",
        "channel.k": "for `rician`: line-of-sight over scattered power, linear",
        "channel.m": "for `nakagami`: from 0.5",
        "channel.path_loss_exponent": "for nodes with positions",
        "channel.shadowing_db": "the standard deviation of log-normal shadowing, of mean power 1",
        "channel.max_range": "the longest link, in source-destination distances",
        "channel.link_failure": "the probability that a pair of nodes has no link in a realization",
        "csi": "what the schemes know: `perfect`, `outdated`, `delayed` or `mean`",
        "csi.correlation": "of the outdated channel with the true one; alone, it means `outdated`",
        "csi.delay": "plan on the frame that is so many earlier; alone, it means `delayed`",
    },
    "Classes of links": {
        "links.sd": "`on` or `off`: the link from source to destination",
        "links.sr": "the links from the source to relays",
        "links.rr": "the links between relays",
        "links.rd": "the links from relays to the destination",
        "links.CLASS.gain_db": "shifts the mean of a class, as in `links.sr.gain_db=-3`",
        "links.CLASS.fading": "in place of `channel`. Likewise `.k`, `.m`, `.path_loss_exponent`, "
        "`.shadowing_db` and `.link_failure`",
    },
    "Metres and dBm": {
        "radio.carrier_ghz": "gives the loss at 1 m, as in free space",
        "radio.loss_at_1m_db": "in place of the carrier",
        "radio.noise_dbm": "the noise power",
        "radio.bandwidth_hz": "in its place: over -174 dBm/Hz. Tables then also give bit/s",
        "radio.noise_figure_db": "with the bandwidth; 0 by default",
        "radio.distance_m": "from source to destination; a file of positions gives it",
    },
    "Your own network": {
        "network.path": "a file of positions or measured links",
        "network.source": "the source's name, as in the file",
        "network.destination": "the destination's name",
        "network.relays": "the nodes that may relay; by default all others",
        "network.quantity": "`rssi`, `gain`, `path_loss` or `snr`, if the header does not say, "
        "with `_linear` for values not in dB; `positions` settles a file that could be either, "
        "and `lengths` also says that x and y are no degrees",
        "network.tx_power_dbm": "the transmit power, for gains and path losses",
        "network.noise_dbm": "the noise power, for all quantities but `snr`",
        "network.mirror": "let a link that is given one way hold both ways",
        "network.columns": "what each column is, as in `name=Ort lat=2 lon=3`",
        "network.sheet": "the sheet, variable or list to read, by name or by number from 1",
        "network.average": "how a link's repeated rows are averaged: `db` or `power`",
        "network.encoding": "of a text file, such as `cp1250` or `gbk`; guessed by default",
        "network.frames": "the file has links for each moment, and each is a realization",
    },
    "Your own functions": {
        "allocation._target_": "a scheme `module.f`, where `f(snr, **options)` gets linear SNRs "
        "(count, nodes, nodes), and returns the rates (count,), or rates and active relays. It may "
        "ask by name for `known`, `mean`, `snr_db`, `positions`, `target_rate` and `uniform`",
        "geometry._target_": "a geometry, where `f(n_relays, count, rng, **options)` returns the "
        "relays' positions (n_relays, 2) or (count, n_relays, 2)",
        "channel._target_": "a fading law, where `f(rng, shape, **options)` returns power gains of "
        "mean 1; it may ask for `pairs`. Options stand beside each target, as in `channel.depth=3`",
        "harmless_edit": "the id of your function's code, after an edit that changes no value",
    },
    "The search": {
        "solver.method": "`auto`, or the paper's `exhaustive` or `recursive`",
        "solver.max_nodes": "a budget for each search; the results then come with proven bounds",
    },
    "How much to compute": {
        "estimator": "`monte_carlo` stores every realization, `tail` only the lowest rates, "
        "`splitting` outage curves down to 1e-15, and `importance` the outage at `target_rate`",
        "realizations": "for each cell; with frames, their number by default",
        "outage": "the probabilities to report; 1e-9 with `importance`. A tail reaches "
        "the largest, and `splitting` and `importance` the smallest",
        "target_rate": "report the outage probability at this rate, in bit per channel use; "
        "`precision` then judges that, and it is the default of `query` and `plot`",
        "precision": "go on until the 95% interval has this relative half-width; "
        "0.05 with `importance`",
        "max_realizations": "the most that `precision` may take",
        "splitting.replicas": "independent runs of splitting, for each cell",
        "splitting.max_replicas": "the most that `precision` may take",
        "splitting.chains": "Markov chains in a replica",
        "splitting.steps": "steps of each chain, for each decade of outage",
        "importance.max_batches": "the most that `precision` may take; one gives about 9%",
    },
    "Where it goes": {
        "experiment": "a named set of settings, or a YAML file of yours",
        "name": "of the sweep",
        "out": "a store if it ends in `.zarr`, else an experiment folder; by default "
        "`outputs/NAME`. It may be an `s3://` URL",
        "keep_schedule": "also store each node's time share",
        "chunk_size": "realizations in a file of a new store, or in a stretch of a tail; by "
        "default from the cost of a solve",
    },
    "Where it runs": {
        "cluster": "`local`, `scheduler` (a Dask scheduler that is running), `slurm` or `pbs`",
        "cluster.workers": "for `local`: worker processes; by default one for each core",
        "cluster.dashboard_port": "for `local`: serve Dask's dashboard there; it needs bokeh",
        "cluster.address": "for `scheduler`: as in `tcp://HOST:8786`",
        "cluster.scheduler_file": "for `scheduler`: in place of the address",
        "cluster.timeout": "seconds to wait for the scheduler",
        "cluster.worker_timeout": "seconds to wait while it has no workers; `null` for no limit",
        "cluster.tls.ca_file": "for a scheduler with TLS: the authority's certificate",
        "cluster.tls.cert": "your certificate",
        "cluster.tls.key": "your key",
        "cluster.queue": "for `slurm` and `pbs`, as are all below: the partition or queue",
        "cluster.account": "the account to charge",
        "cluster.cores": "of one job, which has a worker for each",
        "cluster.memory": "of one job; by default 1 GB a core",
        "cluster.walltime": "of one job",
        "cluster.min_jobs": "the fewest jobs to keep",
        "cluster.max_jobs": "the most jobs at a time",
        "cluster.host": "where the scheduler listens, for the nodes to reach; by default this "
        "host's name",
        "cluster.interface": "in place of the host: a network interface",
        "cluster.log_directory": "keeps the jobs' logs",
        "cluster.prologue": "shell lines to run first in each job, as a list",
        "cluster.directives": "further `#SBATCH` or `#PBS` options, as a list",
        "cluster.options": "passed on to dask-jobqueue; `cluster.options.security=true` is TLS",
    },
}


class Setting(NamedTuple):
    key: str
    default: str  # as one would type it; empty if there is none
    meaning: str


def packaged_defaults() -> dict[str, Any]:
    """Of every key that the YAML files have, and of the groups."""
    flat = dotted(defaults("config"))
    for entry in yaml.safe_load((PACKAGED / "config.yaml").read_text("utf-8"))["defaults"][1:]:
        ((group, choice),) = entry.items()
        flat[group] = choice
        for own in choices(group) if choice else ():
            _, *keys = dotted(defaults(f"{group}/{own}"), f"{group}.").items()  # after its kind
            flat |= dict(keys)
    return flat


def _typed(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:g}".replace("e+0", "e")
    return "" if value in (None, [], {}) else str(value)


def settings() -> dict[str, list[Setting]]:
    """By section."""
    known = packaged_defaults()
    return {
        title: [Setting(key, _typed(known.get(key)), meaning) for key, meaning in section.items()]
        for title, section in SECTIONS.items()
    }


def experiments() -> dict[str, str]:
    """What each is for, from the comment on the second line of its file."""
    files = (PACKAGED / "experiment" / f"{name}.yaml" for name in choices("experiment"))
    return {file.stem: file.read_text("utf-8").splitlines()[1].removeprefix("# ") for file in files}
