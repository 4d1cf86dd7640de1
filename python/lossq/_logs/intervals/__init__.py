"""Logs with a row for each interval or sample, and the visits that are made up for them."""
