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

from relaysweep.optimizer.schedule import TIE, Choice
from relaysweep.support.arrays import Floats, Ints
from relaysweep.support.jit import helper, kernel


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


@helper
def _keep(out: Choice, r: int, rate: float, path: Ints, q: int) -> None:
    """Record the q relays of `path` as the best set of network r."""
    out.rate[r], out.rate_bound[r], out.n_active[r] = rate, rate, q
    for slot in range(out.order.shape[1]):
        out.order[r, slot] = path[slot + 1] if slot < q else -1


@kernel
def solve_optimal(capacity: Floats, stop: Ints, out: Choice) -> None:
    """Fill the blank `out` for the networks (R, nodes, nodes), relays sending in index order."""
    count, nodes, _ = capacity.shape
    path = np.zeros(nodes, np.int64)
    inverse = np.zeros((nodes, nodes))
    u = np.zeros(nodes)
    for r in range(count):
        links = capacity[r]
        out.rate[r] = out.rate_bound[r] = score = links[0, nodes - 1]
        q, relay = 1, 1
        while q > 0 and not stop[0]:
            if relay == nodes - 1:
                q -= 1
                relay = path[q] + 1
                continue
            path[q] = relay
            out.visited[r] += 1
            out.operations[r] += 3 * q * q + 6 * q + 8
            candidate, extend = _append(links, path, inverse, u, q)
            if candidate > score * (1 + q * TIE):
                _keep(out, r, candidate, path, q)
                score = candidate / (1 + q * TIE)
            q += extend
            relay += 1


@kernel
def solve_equal(capacity: Floats, stop: Ints, out: Choice) -> None:
    """The same walk with the same time for every sender, which needs no inverse."""
    count, nodes, _ = capacity.shape
    path = np.zeros(nodes, np.int64)
    least = np.full(nodes, np.inf)  # the information at any relay of each prefix
    for r in range(count):
        links = capacity[r]
        out.rate[r] = out.rate_bound[r] = score = links[0, nodes - 1]
        q, relay = 1, 1
        while q > 0 and not stop[0]:
            if relay == nodes - 1:
                q -= 1
                relay = path[q] + 1
                continue
            path[q] = relay
            out.visited[r] += 1
            out.operations[r] += 2 * q + 2
            least[q] = min(least[q - 1], _heard(links, path, q, relay))
            candidate = min(least[q], _heard(links, path, q + 1, nodes - 1)) / (q + 1)
            extend = least[q] / (q + 2) > score
            if candidate > score * (1 + q * TIE):
                _keep(out, r, candidate, path, q)
                score = candidate / (1 + q * TIE)
            q += extend
            relay += 1
