"""Making a record of an analysis."""
