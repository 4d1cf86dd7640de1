"""How many servers are needed."""
