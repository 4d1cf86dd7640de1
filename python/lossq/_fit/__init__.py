"""From visits to a model, its check and its forecast."""
