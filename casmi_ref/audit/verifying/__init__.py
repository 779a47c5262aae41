"""Checking a record against its data and the oracle."""
