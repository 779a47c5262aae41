"""From a table as it was read to the sample that is scored (section 3.0 of the paper)."""
