"""Solving and simulating."""
