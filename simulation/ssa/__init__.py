"""Stochastic simulation: Gillespie's direct method, the vectorised kernels, and histograms."""
