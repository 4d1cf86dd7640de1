"""Conversions, extras, and where the built files are."""
