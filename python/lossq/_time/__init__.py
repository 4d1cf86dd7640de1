"""Units, the clock, and the ways in which a time is written."""
