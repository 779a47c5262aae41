"""Feature selection: its settings, the code that runs it, and its result."""
