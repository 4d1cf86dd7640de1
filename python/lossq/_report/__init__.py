"""Self-contained web pages, for handing an answer over."""

from lossq._report.answers import plan_page, sweep_page, write_plan, write_sweep
from lossq._report.html import page_html, write_page

__all__ = ["page_html", "plan_page", "sweep_page", "write_page", "write_plan", "write_sweep"]
