"""`python -m casmi_ref`, the same as the `casmi` command."""

from casmi_ref.cli.main import main

if __name__ == "__main__":
    main(prog_name="casmi")
