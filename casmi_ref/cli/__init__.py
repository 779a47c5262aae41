"""The `casmi` command: one small module a command, which parses, calls and prints."""
