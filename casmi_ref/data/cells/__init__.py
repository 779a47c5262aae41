"""What a file's cell means: a missing value, a number, a date or plain text."""
