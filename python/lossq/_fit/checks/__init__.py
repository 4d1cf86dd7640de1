"""The model against its log, and the range of a plan."""
