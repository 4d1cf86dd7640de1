"""The wrapper: models, runs, results and plans, on the core and NumPy alone."""
