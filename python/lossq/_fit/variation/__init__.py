"""How the log departs from its average cycle."""
