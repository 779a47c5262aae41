"""Naming the mistake behind a failure, where the answers prove one."""
