"""One run of one case: components become tables, and Python acts between the engine's stretches of time."""
