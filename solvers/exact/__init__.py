"""The full master equation: its generator, its stationary state, and passage times."""
