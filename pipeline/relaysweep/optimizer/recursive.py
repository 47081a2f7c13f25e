"""The paper's reduced-complexity algorithm (Beres and Adve), with its slips corrected.

Appending a relay to a set keeps the leading block of `L` and replaces the destination's row by
two new ones:

    L' = | L_lead  0 |        inverse(L') = |  inverse(L_lead)              0          |
         |   F     T |                      | -inverse(T) F inverse(L_lead) inverse(T) |

So only two rows of the inverse are new, and their sums are the last two entries of `u`.
docs/model.md lists the corrections.
"""

from math import comb

import numpy as np

from relaysweep.arrays import Floats, Ints
from relaysweep.jit import helper, kernel
from relaysweep.optimizer.schedule import TIE, Choice

MAX_RELAYS = 26


def worst_case_operations(n_relays: int) -> int:
    """The paper's count when nothing is pruned: the sum over q of C(N, q) (3q^2 + 6q + 8)."""
    return sum(comb(n_relays, q) * (3 * q * q + 6 * q + 8) for q in range(1, n_relays + 1))


@helper
def _add_row(links: Floats, path: Ints, inverse: Floats, u: Floats, row: int, to: int) -> float:
    """Write the inverse's row for receiver `to`, and `u[row]`; return what `to` still lacks."""
    pivot = links[path[row], to]
    lack, magnitude = 1.0, 0.0
    for column in range(row):
        product = 0.0
        for slot in range(column, row):
            term = links[path[slot], to] * inverse[slot, column]
            product += term
            magnitude += abs(term)
        inverse[row, column] = -product / pivot
        lack -= product
    inverse[row, row] = 1.0 / pivot
    if not magnitude < 1e3:
        # Weak links make the inverse's entries huge and their sum cancels: take it from u.
        lack = 1.0
        for slot in range(row):
            lack -= links[path[slot], to] * u[slot]
    u[row] = lack / pivot
    return lack


@helper
def _append(links: Floats, path: Ints, inverse: Floats, u: Floats, q: int) -> tuple[float, bool]:
    """The rate with relay `path[q]` appended, and whether a longer set can be admissible."""
    _add_row(links, path, inverse, u, q - 1, path[q])
    lack = _add_row(links, path, inverse, u, q, len(links) - 1)
    # Going by the lack, not by u[q], extends a set whose last relay misses the destination.
    if not (0.0 < u[q - 1] < np.inf and lack > 0.0):
        return 0.0, False
    total = 0.0
    for slot in range(q + 1):
        total += u[slot]
    return 1.0 / total, True


@helper
def _heard(links: Floats, path: Ints, senders: int, receiver: int) -> float:
    total = 0.0
    for slot in range(senders):
        total += links[path[slot], receiver]
    return total


@kernel
def _walk(capacity: Floats, equal: bool, rate: Floats, order: Ints, effort: Ints) -> None:
    count, nodes, _ = capacity.shape
    last = nodes - 1
    path = np.zeros(nodes, np.int64)
    inverse = np.zeros((nodes, nodes))
    u = np.zeros(nodes)
    least = np.full(nodes, np.inf)  # under equal allocation: at any relay of each prefix
    for r in range(count):
        links = capacity[r]
        rate[r] = score = links[0, last]
        q, relay = 1, 1
        while q > 0:
            if relay == last:
                q -= 1
                relay = path[q] + 1
                continue
            path[q] = relay
            effort[0, r] += 1
            if equal:
                effort[1, r] += 2 * q + 2
                least[q] = min(least[q - 1], _heard(links, path, q, relay))
                candidate = min(least[q], _heard(links, path, q + 1, last)) / (q + 1)
                extend = least[q] / (q + 2) > score
            else:
                effort[1, r] += 3 * q * q + 6 * q + 8
                candidate, extend = _append(links, path, inverse, u, q)
            if candidate > score * (1 + q * TIE):
                rate[r], score = candidate, candidate / (1 + q * TIE)
                for slot in range(nodes - 2):
                    order[r, slot] = path[slot + 1] if slot < q else -1
            q += extend
            relay += 1


def solve(capacity: Floats, equal: bool) -> Choice:
    """The best subset of each network (R, nodes, nodes), with relays sending in index order."""
    count, nodes, _ = capacity.shape
    rate = np.empty(count)
    order = np.full((count, nodes - 2), -1, np.int64)
    effort = np.zeros((2, count), np.int64)
    _walk(capacity, equal, rate, order, effort)
    return Choice(rate, (order >= 0).sum(axis=1), order, rate, effort[0], effort[1])
