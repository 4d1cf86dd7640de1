"""Each answer as text, a page, a file or a chart."""
