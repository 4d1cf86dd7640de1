"""What the methods of a result, a plan or a fit call to show it."""

# ruff: noqa: F401
from lossq._present.answers.fits import FitAnswer, ForecastAnswer
from lossq._present.answers.pools import PoolsFitAnswer, PoolsForecastAnswer
from lossq._present.answers.sizing import plan_answer, sweep_answer
from lossq._present.charts.results import plot_comparison, plot_result
from lossq._present.html import write_page
