"""Compute the vectors with the oracle alone. To rewrite them, run this package with `python -m`."""
