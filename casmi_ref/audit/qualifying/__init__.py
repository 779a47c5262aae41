"""Checking an installation against the specification."""
