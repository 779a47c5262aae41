"""Ways to put a case to an implementation: a process, a Python function or CSV files."""
