"""Figures. Each function draws on the figure it is given, or on a new pyplot one."""

from lossq._plotting.fits import plot_fit
from lossq._plotting.plans import plot_plan
from lossq._plotting.results import plot_comparison, plot_result

__all__ = ["plot_comparison", "plot_fit", "plot_plan", "plot_result"]
