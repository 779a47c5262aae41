"""Held-out results (VAL, CMP, HOL). Read `folds`, `prediction`, `measures`, and then `cohort`."""
