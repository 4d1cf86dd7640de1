"""Self-contained web pages, for handing an answer over."""

from lossq._report.html import page_html, write_page

__all__ = ["page_html", "write_page"]
