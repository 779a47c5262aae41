"""The `casmi` command. Each subcommand parses its flags, calls the library and prints."""
