"""The forward equations, built state by state in Python and solved by SciPy."""

from collections import defaultdict

import numpy as np
from scipy import integrate, sparse


class Chain:
    """`streams` holds (station, size, rate function, initial vector, generator) for each stream."""

    def __init__(self, servers, streams, routing=None):
        self.servers, self.streams = servers, streams
        self.routing = np.zeros((len(streams),) * 2) if routing is None else np.array(routing)
        self.states = [tuple((0,) * len(stream[3]) for stream in streams)]
        self.index = {self.states[0]: 0}
        self.flows = defaultdict(lambda: defaultdict(float))
        self.routed = defaultdict(lambda: np.zeros((2, len(streams))))
        for state in self.states:
            self.add_moves(state)

    def fits(self, state, k):
        station, size = self.streams[k][:2]
        pairs = zip(self.streams, state, strict=True)
        busy = sum(stream[1] * sum(counts) for stream, counts in pairs if stream[0] == station)
        return busy + size <= self.servers[station]

    @staticmethod
    def changed(state, k, phase, by):
        counts = [list(part) for part in state]
        counts[k][phase] += by
        return tuple(map(tuple, counts))

    def flow(self, kind, source, target, rate):
        if rate > 0:
            if self.index.setdefault(target, len(self.states)) == len(self.states):
                self.states.append(target)
            self.flows[kind][self.index[target], self.index[source]] += rate
            self.flows[kind][self.index[source], self.index[source]] -= rate

    def enter(self, kind, source, state, k, rate):
        if not self.fits(state, k):
            return self.flow(kind, source, state, rate)
        for phase, chance in enumerate(self.streams[k][3]):
            self.flow(kind, source, self.changed(state, k, phase, 1), rate * chance)

    def add_moves(self, state):
        for k, stream in enumerate(self.streams):
            self.enter(k, state, state, k, 1)
            for phase in np.flatnonzero(state[k]):
                rates, left = (
                    state[k][phase] * np.array(stream[4][phase]),
                    self.changed(state, k, phase, -1),
                )
                for to, rate in enumerate(rates):
                    self.flow("service", state, self.changed(left, k, to, 1), rate)
                self.flow("service", state, left, -rates.sum() * (1 - self.routing[k].sum()))
                for to, rate in enumerate(-rates.sum() * self.routing[k]):
                    self.enter("service", state, left, to, rate)
                    self.routed[state][:, to] += rate, rate * (not self.fits(left, to))

    def blocking(self, times):
        count, columns = len(self.states), range(len(self.streams))
        matrix = {
            kind: sparse.csr_array(
                (list(rates.values()), tuple(zip(*rates, strict=True))), (count, count)
            )
            for kind, rates in self.flows.items()
        }

        def generator(t, _=None):
            return sum((self.streams[k][2](t) * matrix[k] for k in columns), matrix["service"])

        p = integrate.solve_ivp(
            lambda t, p: generator(t) @ p,
            times[[0, -1]],
            np.eye(1, count)[0],
            "Radau",
            times,
            jac=generator,
            rtol=1e-8,
            atol=1e-10,
        ).y.T
        external = np.column_stack([stream[2](times) for stream in self.streams])
        full = p @ [[not self.fits(state, k) for k in columns] for state in self.states]
        routed, refused = (p @ [self.routed[state][i] for state in self.states] for i in (0, 1))
        return (external * full + refused) / (external + routed)
