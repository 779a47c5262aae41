"""Held-out validation and comparison (VAL, CMP): `folds`, then `prediction`, then `measures`."""
