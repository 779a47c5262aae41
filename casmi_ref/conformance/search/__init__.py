"""Differential search: drawn data for the adapter and the oracle, and disagreements made small."""
