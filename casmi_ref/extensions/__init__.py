"""What goes beyond the paper. Each part runs only when it is asked for."""
