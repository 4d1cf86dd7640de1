"""Self-contained web pages, for handing an answer over."""
