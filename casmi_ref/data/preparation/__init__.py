"""Prepare a table for selection: filters, bins and merged levels (section 3.0 of the paper)."""
