"""The forward equations, built state by state in Python and solved by SciPy."""

from collections import defaultdict
from dataclasses import dataclass, field
from itertools import pairwise
from types import SimpleNamespace

import numpy as np
from scipy import integrate, sparse


@dataclass
class Visit:
    """One stream. Pools and streams go by index, and `phases` is (initial vector, generator).

    `most` cuts off a stream that needs nothing. `late_entry` replaces the initial vector from the
    chain's `change` on.
    """

    phases: tuple
    needs: dict
    rate: object = 0
    reserve: int = 0
    then: dict = field(default_factory=dict)
    overflow: dict = field(default_factory=dict)
    most: float = np.inf
    late_entry: list | None = None


def changed(state, k, phase, by):
    counts = [list(part) for part in state]
    counts[k][phase] += by
    return tuple(map(tuple, counts))


class Chain:
    """Starts empty. From the time `change` on, the servers are `late_servers`."""

    def __init__(self, servers, visits, change=np.inf, late_servers=None):
        self.servers, self.visits, self.change = (servers, late_servers or servers), visits, change
        self.states = [tuple((0,) * len(visit.phases[0]) for visit in visits)]
        self.index = {self.states[0]: 0}
        # Both are keyed by (late, cause); a cause is a stream's arrivals, or None for service.
        self.flows = defaultdict(lambda: defaultdict(float))
        self.tries = defaultdict(lambda: defaultdict(lambda: np.zeros((2, len(visits)))))
        self.causes = [None, *(k for k, visit in enumerate(visits) if visit.rate)]
        for state in self.states:
            for late in (False, True)[: 1 + (change < np.inf)]:
                self.add_moves(state, late)

    def busy(self, state, pool):
        pairs = zip(self.visits, state, strict=True)
        return sum(visit.needs.get(pool, 0) * sum(counts) for visit, counts in pairs)

    def fits(self, state, k, late):
        visit = self.visits[k]
        return all(
            self.busy(state, pool) + need + visit.reserve <= self.servers[late][pool]
            for pool, need in visit.needs.items()
        )

    def flow(self, key, source, target, rate):
        if rate > 0:
            if self.index.setdefault(target, len(self.states)) == len(self.states):
                self.states.append(target)
            self.flows[key][self.index[target], self.index[source]] += rate
            self.flows[key][self.index[source], self.index[source]] -= rate

    def go_on(self, key, source, state, links, rate):
        self.flow(key, source, state, rate * (1 - sum(links.values())))
        for to, chance in links.items():
            self.enter(key, source, state, to, rate * chance)

    def enter(self, key, source, state, k, rate):
        visit, late = self.visits[k], key[0]
        refused = not self.fits(state, k, late)
        self.tries[key][source][:, k] += rate, rate * refused
        if refused:
            self.go_on(key, source, state, visit.overflow, rate)
        elif sum(state[k]) >= visit.most:
            self.flow(key, source, state, rate)
        else:
            for phase, chance in enumerate((late and visit.late_entry) or visit.phases[0]):
                self.flow(key, source, changed(state, k, phase, 1), rate * chance)

    def add_moves(self, state, late):
        for k, visit in enumerate(self.visits):
            if visit.rate:
                self.enter((late, k), state, state, k, 1)
            for phase in np.flatnonzero(state[k]):
                rates = state[k][phase] * np.array(visit.phases[1][phase])
                left = changed(state, k, phase, -1)
                for to, rate in enumerate(rates):
                    self.flow((late, None), state, changed(left, k, to, 1), rate)
                self.go_on((late, None), state, left, visit.then, -rates.sum())

    def weight(self, cause, time):
        return 1 if cause is None else float(self.visits[cause].rate(time))

    def advance(self, start, times, late):
        """Each state's chance at `times`, then the integrals of offered and of lost."""
        count, matrices = len(self.states), {}
        for cause in self.causes:
            flows = self.flows[late, cause] or {(0, 0): 0.0}
            moves = (list(flows.values()), tuple(zip(*flows, strict=True)))
            tries = np.array([self.tries[late, cause][state].ravel() for state in self.states])
            matrix = sparse.vstack([sparse.csr_array(moves, (count, count)), tries.T], "csr")
            matrix.resize(len(start), len(start))
            matrices[cause] = matrix

        def generator(t, _=None):
            return sum(self.weight(cause, t) * matrix for cause, matrix in matrices.items())

        def slope(t, p):
            return sum(self.weight(cause, t) * (matrix @ p) for cause, matrix in matrices.items())

        is_stiff = abs(matrices[None]).max() > 1000
        method = {"method": "Radau", "jac": generator} if is_stiff else {"method": "DOP853"}
        found = integrate.solve_ivp(
            slope, times[[0, -1]], start, t_eval=times, rtol=1e-9, atol=1e-11, **method
        ).y.T
        return found, np.array([slope(t, p)[count:] for t, p in zip(times, found, strict=True)])

    def solve(self, times):
        """`change`, if there is one, must be among `times`."""
        count, columns = len(self.states), len(self.visits)
        edges = [0, *np.flatnonzero(times == self.change), len(times) - 1]
        found = np.tile(np.eye(1, count + 2 * columns), (len(times), 1))
        rates = np.zeros((len(times), 2 * columns))
        for late, (first, last) in enumerate(pairwise(edges)):
            span = slice(first, last + 1)
            found[span], rates[span] = self.advance(found[first].copy(), times[span], late)
        chances, totals = found[:, :count], found[-1, count:]
        pools = range(len(self.servers[0]))
        busy = np.array([[self.busy(state, pool) for pool in pools] for state in self.states])
        return SimpleNamespace(
            arrival_rate=rates[:, :columns],
            loss_rate=rates[:, columns:],
            offered=totals[:columns],
            lost=totals[columns:],
            present=chances @ [list(map(sum, state)) for state in self.states],
            pool_busy=chances @ busy,
            chance_of_idle=chances @ (busy == 0),
        )
