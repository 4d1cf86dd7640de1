"""Solving, simulating and replaying, and what they give back."""
