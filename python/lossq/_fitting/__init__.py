"""From a log of visits to a model. Times are seconds since 1970 until they reach the model."""
