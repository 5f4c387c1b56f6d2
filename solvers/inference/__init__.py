"""Infers the parameters, and the kind of noise, from one measurement for each cell."""
