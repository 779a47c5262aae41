"""Scripts for the type checkers: a right one, a wrong one, and the manual's examples."""
