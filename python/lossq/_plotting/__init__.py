"""Figures. Each function draws on the figure it is given, or on a new pyplot one."""

from lossq._plotting.comparisons import plot_comparison
from lossq._plotting.fits import plot_fit
from lossq._plotting.plans import plot_plan
from lossq._plotting.results import plot_result
from lossq._plotting.sweeps import plot_sweep

__all__ = ["plot_comparison", "plot_fit", "plot_plan", "plot_result", "plot_sweep"]
