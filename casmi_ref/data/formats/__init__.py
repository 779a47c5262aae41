"""One module for each form that a table comes in, and what those modules share."""
