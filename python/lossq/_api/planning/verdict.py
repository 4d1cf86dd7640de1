"""`Verdict` lives beside `Plan`, since each holds the other."""

from lossq._api.planning.plan import Verdict as Verdict
