"""The forward equations, built state by state in Python and solved by SciPy."""

from collections import defaultdict
from dataclasses import dataclass, field
from itertools import pairwise
from types import SimpleNamespace

import numpy as np
from scipy import integrate, linalg, sparse


@dataclass
class Visit:
    """One stream. Pools and streams go by index, and `phases` is (initial vector, generator).

    `most` cuts off a stream that needs nothing. `late_entry` replaces the initial vector from the
    chain's `change` on. `room`, `impatience` (a rate) and `within` are for a `LineChain`.
    """

    phases: tuple
    needs: dict
    rate: object = 0
    reserve: int = 0
    then: dict = field(default_factory=dict)
    overflow: dict = field(default_factory=dict)
    most: float = np.inf
    late_entry: list | None = None
    room: float = 0
    impatience: float = 0
    within: float = 0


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


class LineChain:
    """A chain with waiting lines. A state is the counts by phase, and all who wait, in order.

    `servers` maps each time of change to the servers from then on, and `late_entry` holds from the
    first change. One arrival, written ~stream, is followed among all who come before and after it.
    """

    def __init__(self, servers, visits, start=None):
        self.changes, self.servers, self.visits = list(servers), list(servers.values()), visits
        start = start or (tuple((0,) * len(visit.phases[0]) for visit in visits), ())
        self.causes = [None, *(k for k, visit in enumerate(visits) if visit.rate)]
        self.states, flows = self.explore([start])
        self.index = {state: i for i, state in enumerate(self.states)}
        self.moves = self.matrices(self.states, flows)

        # Per regime, cause and stream: the rates of each first step, from each state.
        steps = defaultdict(list)
        for (regime, cause), listed in flows.items():
            for source, _, rate, events in listed:
                for k, what in events:
                    steps[regime, cause, k].append((what, self.index[source], rate))
        joined = {what for each in steps.values() for what, _, _ in each} - {"start", "refuse"}
        self.tagged, flows = self.explore(["served", "gone", *sorted(joined)])
        moves = self.matrices(self.tagged, flows)
        self.seatings = [moves[regime, "seat"] for regime in range(len(servers))]
        self.onward = []
        for regime in range(len(servers)):
            # The rates of later arrivals are all 1 here, and the last row adds up the wait.
            matrix = np.pad(sum(moves[regime, cause] for cause in self.causes), (0, 1))
            matrix[-1, 2:-1] = 1
            self.onward.append(matrix)
        row = {state: i for i, state in enumerate(self.tagged)} | {"start": 0, "refuse": 1}
        self.steps = defaultdict(lambda: np.zeros((len(self.tagged), len(self.states))))
        for key, each in steps.items():
            for what, source, rate in each:
                self.steps[key][row[what], source] += rate

    def explore(self, states):
        known, flows = set(states), defaultdict(list)
        for state in states:
            for regime in range(len(self.servers)):
                seated = [(to, chance, ()) for to, chance in self.seat(state, regime)]
                lasts = seated[0][0] == state and not isinstance(state, str)
                for cause in ["seat", *self.causes * lasts]:
                    found = seated if cause == "seat" else self.outcomes(state, regime, cause)
                    for to, rate, events in found:
                        if rate > 0:
                            flows[regime, cause].append((state, to, rate, events))
                            if to not in known:
                                known.add(to), states.append(to)
        return states, flows

    @staticmethod
    def matrices(states, flows):
        index = {state: i for i, state in enumerate(states)}
        found = defaultdict(lambda: np.zeros((len(states), len(states))))
        for key, listed in flows.items():
            for source, to, rate, _ in listed:
                found[key][index[to], index[source]] += rate
                found[key][index[source], index[source]] -= rate * (key[1] != "seat")
        return found

    def fits(self, counts, k, regime):
        pairs = list(zip(self.visits, map(sum, counts), strict=True))
        return all(
            sum(visit.needs.get(pool, 0) * n for visit, n in pairs) + need + self.visits[k].reserve
            <= self.servers[regime][pool]
            for pool, need in self.visits[k].needs.items()
        )

    def sharing(self, line, k):
        pools = self.visits[k].needs.keys()
        return sum(bool(pools & self.visits[max(j, ~j)].needs.keys()) for j in line)

    def starts(self, counts, k, regime):
        visit = self.visits[k]
        for phase, chance in enumerate((regime and visit.late_entry) or visit.phases[0]):
            if chance > 0:
                yield changed(counts, k, phase, 1), chance

    def seat(self, state, regime):
        counts, line = (None, ()) if isinstance(state, str) else state
        for i, j in enumerate(line):
            if self.fits(counts, max(j, ~j), regime) and not self.sharing(line[:i], max(j, ~j)):
                if j < 0:
                    return [("served", 1)]
                return [
                    (to, chance * rest)
                    for more, chance in self.starts(counts, j, regime)
                    for to, rest in self.seat((more, line[:i] + line[i + 1 :]), regime)
                ]
        return [(state, 1)]

    def enter(self, state, k, regime):
        (counts, line), visit = state, self.visits[k]
        ahead = self.sharing(line, k) if visit.room else 0
        if self.fits(counts, k, regime) and not ahead:
            if sum(counts[k]) >= visit.most:
                return [(state, 1, ((k, "start"),))]
            return [((to, line), p, ((k, "start"),)) for to, p in self.starts(counts, k, regime)]
        if ahead < visit.room:
            return [((counts, (*line, k)), 1, ((k, (counts, (*line, ~k))),))]
        onward = self.go_on(state, visit.overflow, regime)
        return [(to, chance, ((k, "refuse"), *events)) for to, chance, events in onward]

    def go_on(self, state, links, regime):
        for seated, chance in self.seat(state, regime):
            going = {} if seated == "served" else links
            yield seated, chance * (1 - sum(going.values())), ()
            for k, share in going.items():
                for to, rest, events in self.enter(seated, k, regime):
                    yield to, chance * share * rest, events

    def outcomes(self, state, regime, cause):
        if cause is not None:
            yield from self.enter(state, cause, regime)
            return
        (counts, line), leaving = state, []
        for k, visit in enumerate(self.visits):
            for phase in np.flatnonzero(counts[k]):
                rates = counts[k][phase] * np.array(visit.phases[1][phase])
                left = changed(counts, k, phase, -1)
                yield from (((changed(left, k, to, 1), line), r, ()) for to, r in enumerate(rates))
                leaving.append(((left, line), visit.then, -rates.sum()))
        for i, j in enumerate(line):
            visit = self.visits[max(j, ~j)]
            if j < 0:
                yield "gone", visit.impatience, ()
            else:
                rest = (counts, line[:i] + line[i + 1 :])
                leaving.append((rest, visit.overflow, visit.impatience))
        for rest, links, rate in leaving:
            yield from ((to, rate * p, events) for to, p, events in self.go_on(rest, links, regime))

    def regime(self, time):
        return np.searchsorted(self.changes, time + 1e-12) - 1

    def weight(self, cause, time):
        return 1 if cause is None else self.visits[cause].rate(time)

    def carried(self, chances, begin, end):
        for regime in range(self.regime(begin), self.regime(end)):
            change = self.changes[regime + 1]
            chances = linalg.expm(self.onward[regime] * (change - begin)) @ chances
            chances[:-1], begin = self.seatings[regime + 1] @ chances[:-1], change
        return linalg.expm(self.onward[self.regime(end)] * (end - begin)) @ chances

    def fates(self, chances, k, time):
        """The rates of arrival, refusal, joining, giving up, waiting and service in time."""
        first = sum(
            self.weight(cause, time) * self.steps[self.regime(time), cause, k] @ chances
            for cause in self.causes
        )
        offered, refused, due = first.sum(), first[1], time + self.visits[k].within
        if not self.visits[k].room:
            return offered, refused, 0, 0, 0, first[0]
        by_then = self.carried(np.append(first, 0), time, due)
        last = self.carried(by_then, due, max(due, self.changes[-1]))
        onward = self.onward[-1]
        lasting = np.flatnonzero(np.diag(onward))
        last += onward[:, lasting] @ linalg.solve(-onward[np.ix_(lasting, lasting)], last[lasting])
        return offered, refused, first[2:].sum(), last[1] - refused, last[-1], by_then[0]

    def solve(self, times):
        """Each curve is by time and stream, and each total by stream."""
        chances, paths, streams = np.eye(1, len(self.states))[0], [], range(len(self.visits))
        for regime, span in enumerate(pairwise([*self.changes, max(self.changes) + times[-1]])):
            matrices = {c: sparse.csr_array(self.moves[regime, c]) for c in self.causes}
            found = integrate.solve_ivp(
                lambda t, p, m=matrices: sum(self.weight(c, t) * (m[c] @ p) for c in m),
                span,
                self.moves[regime, "seat"] @ chances,
                method="DOP853",
                dense_output=True,
                rtol=1e-10,
                atol=1e-13,
            )
            paths.append(found.sol)
            chances = found.y[:, -1]

        def fates(time):
            return [self.fates(paths[self.regime(time)](time), k, time) for k in streams]

        jumps = [c - w for c in self.changes for w in {0, *(v.within for v in self.visits)}]
        edges = np.unique(np.clip([*jumps, times[-1]], 0, times[-1]))
        totals = sum(
            integrate.fixed_quad(lambda ts: np.stack(list(map(fates, ts)), -1), a, b, n=14)[0]
            for a, b in pairwise(edges)
        ).T
        curves = np.moveaxis([fates(time) for time in times], -1, 0)
        chances = np.array([paths[self.regime(time)](time) for time in times])
        names = ["blocking", "delayed", "abandoning", "wait", "served_within"]
        total_names = [
            "lost_share",
            "delayed_share",
            "abandoned_share",
            "mean_wait",
            "service_level",
        ]
        with np.errstate(invalid="ignore"):
            return {
                "present": chances @ [list(map(sum, counts)) for counts, _ in self.states],
                "queue": chances @ [list(map(line.count, streams)) for _, line in self.states],
                "arrival_rate": curves[0],
                "offered": totals[0],
                **dict(zip(names, curves[1:] / curves[0], strict=True)),
                **dict(zip(total_names, totals[1:] / totals[0], strict=True)),
            }
