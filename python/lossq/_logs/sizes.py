"""Visits that hold several servers at once."""

from lossq._logs.draft import Draft


def read_sizes(log: Draft) -> Draft:
    raise NotImplementedError
