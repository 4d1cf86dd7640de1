"""Model files: TOML, and the tables of rates that they point to."""
