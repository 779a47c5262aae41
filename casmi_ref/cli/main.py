"""The entry point: finds the command, and turns bad input into a message and exit 2."""

import io
import sys
from importlib import import_module
from typing import Any

import click

from casmi_ref.errors import CasmiError
from casmi_ref.version import __version__
from casmi_ref.wording.text import printable

# Each is the `command` of the module of that name, loaded only when it is called.
COMMANDS = (
    "select",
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


class BadInput(click.ClickException):
    """A CasmiError as the command line reports it."""

    exit_code = 2


class _LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:  # noqa: ARG002
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:  # noqa: ARG002
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = import_module(f"casmi_ref.cli.{cmd_name}").command
        return command

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except CasmiError as error:
            raise BadInput("\n".join(map(printable, str(error).split("\n")))) from error
        except KeyboardInterrupt:
            # Click would exit 1, which here means that a check found a difference.
            click.echo("\nInterrupted.", err=True)
            ctx.exit(130)


@click.group(cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="casmi-ref")
def main() -> None:
    """CASMI feature selection for categorical data. Start with: casmi select --example"""
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A column name must not crash a console that cannot show it.
        sys.stdout.reconfigure(errors="backslashreplace")
