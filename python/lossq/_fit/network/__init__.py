"""Logs of several pools, composed from the fit of each."""
