"""From the cells of a log to its visits. Times are seconds since 1970."""
