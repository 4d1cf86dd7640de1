"""What the methods of a result, a plan or a fit call to show it."""

# ruff: noqa: F401
from lossq._present.answers.sizing import plan_answer, sweep_answer
from lossq._present.charts.comparisons import plot_comparison
from lossq._present.charts.fits import plot_fit, plot_forecast
from lossq._present.charts.results import plot_result
from lossq._present.pages.fits import fit_page, forecast_page
from lossq._present.pages.html import write_page
from lossq._present.text.fits import file_comments, fit_summary, forecast_summary
