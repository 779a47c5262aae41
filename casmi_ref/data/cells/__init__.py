"""Read what a cell means: a missing value, a number, a measurement, a date or plain text."""
