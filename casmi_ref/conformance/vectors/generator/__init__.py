"""Makes the vectors, from the oracle alone. Run it with `python -m`."""
