"""The entry point: it finds the command, and runs it."""

import io
import sys
from importlib import import_module
from typing import Any

import click

from casmi_ref.cli.exits import exit_statuses, second_interrupt_exits
from casmi_ref.version import __version__

# Each is the `command` of the module of that name, loaded only when it is called.
COMMANDS = (
    "select",
    "compare",
    "inspect",
    "stability",
    "combinations",
    "aqi",
    "reproduce",
    "conformance",
    "verify",
    "check",
    "report",
    "qualify",
)


class _LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:  # noqa: ARG002
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:  # noqa: ARG002
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = import_module(f"casmi_ref.cli.{cmd_name}").command
        return command

    def main(self, *arguments: Any, **options: Any) -> Any:
        # On Windows click would expand patterns, and so turn --na "?" into a file's name.
        options["windows_expand_args"] = False
        with second_interrupt_exits(), exit_statuses():
            return super().main(*arguments, **options)

    # Click's own `main` turns some failures of the next two into exit 1, so they are caught first.

    def make_context(self, *arguments: Any, **options: Any) -> click.Context:
        with exit_statuses():
            return super().make_context(*arguments, **options)

    def invoke(self, ctx: click.Context) -> Any:
        with exit_statuses():
            return super().invoke(ctx)


@click.group(cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="casmi-ref")
def main() -> None:
    """CASMI feature selection for categorical data. Start with: casmi select --example"""
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A column name must not crash a console that cannot show it.
        sys.stdout.reconfigure(errors="backslashreplace")
