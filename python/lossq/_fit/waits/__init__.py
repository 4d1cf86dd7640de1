"""The waiting line of a log: its patience, its order, its staffing, and the check on its waits."""
