"""Finding the table among the lines of a text or the rows of a sheet."""
