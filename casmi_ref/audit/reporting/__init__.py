"""The page to file."""
