"""Selecting features: the settings, the plan, the one runner, and its result."""
