"""Stochastic simulation, and the runner and store that share long work among viewers."""
