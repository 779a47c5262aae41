"""Rendering the HTML templates, in which every value is escaped."""

from functools import cache
from typing import TYPE_CHECKING, Any

from casmi_ref.common.text import printable

if TYPE_CHECKING:
    from jinja2 import Environment


def render(template: str, **values: Any) -> str:
    """One self-contained page."""
    return _environment().get_template(template).render(values)


@cache
def _environment() -> "Environment":
    from jinja2 import Environment, PackageLoader, StrictUndefined

    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=_spelled_out,
    )
    environment.filters["number"] = format
    return environment


def _spelled_out(value: object) -> object:
    """Invisible characters could reorder or hide the text around them. Markup is our own."""
    return value if hasattr(value, "__html__") else printable(str(value))
