"""The path of each case from pool to pool."""

from lossq._logs.draft import Draft


def join_events(log: Draft) -> Draft:
    raise NotImplementedError


def join_stays(log: Draft) -> Draft:
    raise NotImplementedError
