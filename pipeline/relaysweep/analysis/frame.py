"""One network with its schedule, told slot by slot."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from relaysweep.analysis.tables.plain import aligned
from relaysweep.schemes.chain import Chain
from relaysweep.schemes.interface import Scheme
from relaysweep.schemes.own import OwnScheme
from relaysweep.schemes.searched import PROVEN
from relaysweep.schemes.table import is_bound
from relaysweep.support.arrays import Floats

_ROUNDING = 1e-9


@dataclass(frozen=True)
class Frame:
    names: tuple[str, ...]
    positions: Floats | None  # (nodes, 2 or 3)
    capacity: Floats  # (nodes, nodes), the true one
    scheme: Scheme
    senders: list[int]  # the source, then the active relays in order
    n_active: int | None  # None if the scheme does not say
    time_share: Floats  # by node
    rate: float
    rate_bound: float
    planned_rate: float | None = None  # if the schedule was chosen on imperfect knowledge

    @property
    def proven(self) -> bool:
        """Whether no budget cut the search short."""
        return self.rate_bound <= self.rate

    @property
    def is_chain(self) -> bool:
        return isinstance(self.scheme, Chain)

    @property
    def has_schedule(self) -> bool:
        """Whether the scheme tells who sends, and for how long."""
        return not np.isnan(self.time_share).any()

    @property
    def path(self) -> list[int]:
        return [*self.senders, len(self.names) - 1]

    @property
    def edges(self) -> Floats:
        """When each slot begins, and when the last ends."""
        return np.cumsum([0.0, *self.time_share[self.senders]])

    @cached_property
    def decodes_up_to(self) -> dict[int, float]:
        """For each relay of a plan, the greatest rate at which it has decoded by its slot."""
        if self.planned_rate is None:
            return {}
        rates = {}
        for slot, relay in enumerate(self.senders[1:], 1):
            nodes = self.senders[: slot + 1]
            links = np.ascontiguousarray(self.capacity[np.ix_(nodes, nodes)][None])
            order, shares = np.arange(1, slot)[None], self.time_share[nodes[:-1]][None]
            if (most := self.scheme.decodable(links, order, shares)) is not None:
                rates[relay] = float(most[0])
        return rates

    def failing_at(self, rate: float) -> list[int]:
        """The relays of a plan that stay silent if the message has this rate."""
        return [k for k, most in self.decodes_up_to.items() if most < rate * (1 - _ROUNDING)]

    def information(self) -> Floats:
        """(slots + 1, nodes): what each node of a chain has heard by each edge, in bit."""
        heard = self.time_share[self.senders, None] * self.capacity[self.senders]
        heard[np.isin(self.senders, self.failing_at(self.rate))] = 0.0
        if isinstance(self.scheme, Chain):
            heard *= self.scheme.listeners(self.path, len(self.names))
        return np.cumsum(np.vstack([np.zeros(len(self.names)), heard]), axis=0)

    def schedule(self) -> list[dict[str, Any]]:
        slots = []
        for k in self.senders if self.has_schedule else ():
            slots.append({"node": self.names[k], "time_share": float(self.time_share[k])})
            if k in self.decodes_up_to:
                slots[-1]["decodes_up_to"] = self.decodes_up_to[k]
        return slots

    def rates(self) -> dict[str, Any]:
        is_optimum = self.verdict() == PROVEN
        rates = {"rate": self.rate, "rate_bound": self.rate_bound, "proven_optimal": is_optimum}
        if isinstance(self.scheme, OwnScheme) and (target := self.scheme.target_rate):
            rates |= {"target_rate": target, "meets_target": self.rate >= target}
        return rates | ({"is_bound": True} if is_bound(self.scheme) else {})

    def summary(self) -> dict[str, Any]:
        summary = self.rates() | {"source": self.names[0], "destination": self.names[-1]}
        summary |= {"n_active": self.n_active, "schedule": self.schedule()}
        if self.planned_rate is not None:
            failed = [self.names[k] for k in self.failing_at(self.planned_rate)]
            summary |= {"planned_rate": self.planned_rate, "failed": failed}
        return summary

    def verdict(self) -> str:
        if self.planned_rate is not None:
            return f"of {self.planned_rate:.7g} planned on imperfect channel knowledge"
        return self.scheme.verdict(self.rate, self.rate_bound)

    def heading(self) -> list[str]:
        lines = [f"rate {self.rate:.7g} bit/channel use ({self.verdict()})"]
        if self.n_active is not None:
            lines.append(f"{self.n_active} of {len(self.names) - 2} relays active")
        if self.planned_rate is not None and self.rate < self.planned_rate * (1 - _ROUNDING):
            failed = [self.names[k] for k in (*self.failing_at(self.planned_rate), -1)]
            lines.append(f"failed to decode at the planned rate: {', '.join(failed)}")
        return lines

    def rows(self) -> list[dict[str, Any]]:
        return [self._row(slot) for slot in range(len(self.schedule()))]

    def text(self) -> str:
        return "\n\n".join(["\n".join(self.heading()), aligned(self.rows())]).rstrip("\n") + "\n"

    def _row(self, slot: int) -> dict[str, Any]:
        sender, receiver = [*self.senders, -1][slot : slot + 2]
        row = {"slot": slot + 1, "sender": self.names[sender]}
        row["time share"] = f"{self.time_share[sender]:.6f}"
        if self.is_chain:
            row["ends at"] = f"{self.edges[slot + 1]:.6f}"
        if self.decodes_up_to:
            most = self.decodes_up_to.get(sender)
            row["decodes up to"] = "" if most is None else f"{most:.7g}"
            row["at the rate"] = "silent" if sender in self.failing_at(self.rate) else "sends"
        elif self.is_chain:
            row["then decoded by"] = self.names[receiver] if self.rate else "(no one)"
        return row
