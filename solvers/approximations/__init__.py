"""The methods that have a formula, their quadrature, and when each can be trusted."""
