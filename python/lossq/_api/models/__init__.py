"""Rates, stays and the kinds of model."""
