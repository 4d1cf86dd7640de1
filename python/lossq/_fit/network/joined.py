"""Results and plans of the parts of a system, as those of the whole.

A model has one set of levels, but each part of a log has busy spells of its own. So the parts are
run apart, which also is exact, since nobody passes between them.
"""

from collections.abc import Iterator, Sequence
from dataclasses import fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from lossq._api.convert import Floats
from lossq._api.models.system import System
from lossq._api.models.views import as_answer_times, has_lines, mean_rates, with_servers
from lossq._api.planning.options import PlanOption, Tradeoff, chosen_servers, option_of
from lossq._api.planning.plan import Plan, Verdict
from lossq._api.runs.progress import Progress
from lossq._api.runs.result import Result, by_column
from lossq._api.runs.simulate import REPLICATIONS

_NOT_BY_STREAM = ("model", "method", "time", "_run", "_solved", "pool_busy")
_OUTCOMES = ("met", "within noise", "missed")


class JoinedResult(Result):
    _parts: tuple[Result, ...]
    _pool_order: list[int]
    _stream_order: list[int]
    _finer = None

    @classmethod
    def join(cls, like: System, parts: Sequence[Result], by_name: bool = True) -> Self:
        """Without `by_name`, the parts come in the order of the pools of `like`."""

        def order(wanted: Sequence[str], given: list[str]) -> list[int]:
            return list(map(given.index, wanted)) if by_name else list(range(len(given)))

        streams = order([s.name for s in like.streams], [n for p in parts for n in p.names])
        pools = order(list(like.pools), [name for part in parts for name in part.pool_names])
        servers = [count for part in parts for count in option_of(part).pools.values()]
        first, model = parts[0], with_servers(like, [servers[p] for p in pools])
        shares = np.array([sum(mean_rates(part._solved, first.time[-1])) for part in parts])
        shares /= shares.sum() or 1.0
        joined = object.__new__(cls)
        found = vars(joined)
        for name in (each.name for each in fields(Result) if each.name not in _NOT_BY_STREAM):
            if (own := [getattr(part, name) for part in parts])[0] is None:
                continue
            if name.startswith("turned_away"):
                total = np.linalg.norm if name.endswith("stderr") else np.sum
                found[name] = float(total(shares * own))
            elif np.ndim(own[0]) == first.blocking.ndim:
                found[name] = np.hstack(list(map(by_column, own)))[:, streams]
            else:
                found[name] = np.hstack(own)[streams]
        found["pool_busy"] = np.hstack([by_column(part.pool_busy) for part in parts])[:, pools]
        found.update(model=model, _solved=model, _parts=tuple(parts), _pool_order=pools)
        found.update(method=first.method, time=first.time, _run=first._run, _stream_order=streams)
        return joined

    def _prompt_at(self, within: Any) -> dict[str, Any]:
        if not has_lines(self.model):
            return super()._prompt_at(within)
        times = iter(np.take(as_answer_times(self.model, within), np.argsort(self._stream_order)))
        each = [part._prompt_at([next(times) for _ in part.names]) for part in self._parts]
        curves = np.hstack([by_column(own["served_within"]) for own in each])
        found: dict[str, Any] = {"served_within": curves[:, self._stream_order]}
        for name in ("service_level", "service_level_stderr"):
            totals = [own[name] for own in each]
            found[name] = None if totals[0] is None else np.hstack(totals)[self._stream_order]
        return found

    def _occupancy(self, levels: Sequence[float], pool: int | None) -> Floats:
        if levels:
            shape = (len(levels), len(self.time), -1)
            tables = [part._occupancy(levels, None).reshape(shape) for part in self._parts]
            return np.concatenate(tables, axis=2)[..., self._pool_order]
        homes = [(part, p) for part in self._parts for p in range(len(part.pool_names))]
        wanted = self._pool_order if pool is None else [self._pool_order[pool]]
        tables = [part.distribution(p) for part, p in (homes[k] for k in wanted)]
        width = max(table.shape[1] for table in tables)
        return np.stack([np.pad(t, ((0, 0), (0, width - t.shape[1]))) for t in tables], axis=1)


def join_options(like: System, parts: Sequence[PlanOption]) -> PlanOption:
    option = option_of(JoinedResult.join(like, [part.result for part in parts]))
    shown = {pool: count for part in parts for pool, count in part.servers.items()}
    option = replace(option, servers={pool: shown[pool] for pool in like.pools})
    if parts[0].meets_target is None:
        return option
    meets, cost = all(part.meets_target for part in parts), sum(part.cost or 0 for part in parts)
    return replace(option, meets_target=meets, cost=cost)


class JoinedPlan(Plan):
    _parts: tuple[Plan, ...]

    @classmethod
    def join(cls, like: System, parts: Sequence[Plan], **own: Any) -> Self:
        chosen, plan = join_options(like, [part.chosen for part in parts]), object.__new__(cls)
        vars(plan).update({each.name: getattr(parts[0], each.name) for each in fields(Plan)})
        vars(plan).update(servers=chosen.servers, model=chosen.result.model, result=chosen.result)
        vars(plan).update(own, chosen=chosen, _parts=tuple(parts))
        return plan

    @property
    def _system(self) -> System:
        assert isinstance(self.model, System)
        return self.model

    @property
    def fixed(self) -> tuple[str, ...]:
        return tuple(pool for part in self._parts for pool in part.fixed)

    @property
    def staff(self) -> dict[str, Any]:
        staff = {pool: count for part in self._parts for pool, count in part.staff.items()}
        return {pool: staff[pool] for pool in self.servers}

    @property
    def _answer_times(self) -> tuple[float, ...] | None:
        pairs = (zip(p.result.names, p._answer_times or (), strict=False) for p in self._parts)
        times = {name: time for own in pairs for name, time in own}
        return tuple(times.get(name, 0.0) for name in self.result.names) if times else None

    def assess(self, servers: Any) -> PlanOption:
        own = dict(zip(self.servers, chosen_servers(self.model, servers), strict=True))
        parts = [part.assess({pool: own[pool] for pool in part.servers}) for part in self._parts]
        return join_options(self._system, parts)

    @cached_property
    def _alternatives(self) -> tuple[Tradeoff, PlanOption | None, PlanOption | None]:
        """Each row takes every part equally many steps from its plan, or as far as it goes."""
        ladders = []
        for part in self._parts:
            rows = list(part.tradeoff)
            if rows[-1] is part.present is not part.chosen:
                rows.pop()
            ladders.append({i - rows.index(part.chosen): row for i, row in enumerate(rows)})
        options = []
        for step in sorted({step for ladder in ladders for step in ladder}):
            parts = [own[min(max(step, min(own)), max(own))] for own in ladders]
            options.append(join_options(self._system, parts) if step else self.chosen)
        present = join_options(self._system, [p.present or p.chosen for p in self._parts])
        present = next((row for row in options if row.servers == present.servers), present)
        advice = [part.erlang for part in self._parts if part.erlang]
        erlang = join_options(self._system, advice) if len(advice) == len(self._parts) else None
        return Tradeoff(dict.fromkeys([*options, present])), present, erlang

    def _seeded(self, seed: int) -> Iterator[tuple[Plan, int]]:
        """Give each part its own seed, since their errors are added as independent ones."""
        return ((part, seed ^ k if k else seed) for k, part in enumerate(self._parts))

    def verify(
        self, replications: int = REPLICATIONS, seed: int = 0, *, progress: Progress = True
    ) -> Result:
        runs = [
            part.verify(replications, own, progress=progress) for part, own in self._seeded(seed)
        ]
        return JoinedResult.join(self._system, runs)

    def verdict(
        self, replications: int = REPLICATIONS, seed: int = 0, *, progress: Progress = True
    ) -> Verdict:
        each = [
            part.verdict(replications, own, progress=progress) for part, own in self._seeded(seed)
        ]
        replications = min(own.replications for own in each)
        outcome = max((own.outcome for own in each), key=_OUTCOMES.index)
        result = JoinedResult.join(self._system, [own.result for own in each])
        if outcome != "missed" or any(own.outcome == "missed" and not own.plan for own in each):
            return Verdict(outcome, result, replications)
        parts = [own.plan or part for own, part in zip(each, self._parts, strict=True)]
        names = ("target", "service_level", "mean_wait", "_fit", "_targets")
        kept = {name: getattr(self, name) for name in names}
        plan = self.join(self._system, parts, **kept)
        runs = [own.plan_result or own.result for own in each]
        return Verdict(outcome, result, replications, plan, JoinedResult.join(self._system, runs))
