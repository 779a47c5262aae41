"""Where the marks of the report's chart go. The template draws them as SVG."""

import math
from collections.abc import Sequence

from attrs import frozen

from casmi_ref.selection.result import Selection

WIDTH, HEIGHT = 720, 290
LEFT, RIGHT, TOP, BOTTOM = 52, 704, 34, 246
_MOST_LABELS = 16
_LETTER_WIDTH = 7

Point = tuple[float, float]


@frozen
class Line:
    """One quantity at each step, and at the step that was refused."""

    name: str
    taken: tuple[Point, ...]
    refused: Point | None


@frozen
class Chart:
    """Lines, and the ticks of both axes, in pixels. `stop` is where the natural stop falls."""

    lines: tuple[Line, ...]
    x_ticks: tuple[tuple[float, str, str], ...]
    y_ticks: tuple[tuple[float, str], ...]
    stop: float | None


def chart_of(selection: Selection) -> Chart | None:
    """The score's path, with its two factors. A baseline's criterion has a scale of its own."""
    taken, steps = len(selection.steps), [*selection.steps, *filter(None, [selection.rejected])]
    if not taken:
        return None
    names = ("coverage", "kappa", *["score"] * (selection.settings.method == "casmi"))
    values = {name: [getattr(step, name) for step in steps] for name in names}
    levels = _levels([value for each in values.values() for value in each])
    slot = (RIGHT - LEFT) / len(steps)

    def x(position: float) -> float:
        return round(LEFT + slot * (position + 0.5), 1)

    def y(value: float) -> float:
        return round(BOTTOM - (BOTTOM - TOP) * (value - levels[0]) / (levels[-1] - levels[0]), 1)

    lines = []
    for name in names:
        points = [(x(position), y(value)) for position, value in enumerate(values[name])]
        lines.append(Line(name, tuple(points[:taken]), points[-1] if selection.rejected else None))
    every = math.ceil(len(steps) / _MOST_LABELS)
    letters = int(slot / _LETTER_WIDTH) if every == 1 else 0
    past = next((i for i, step in enumerate(steps) if step.past_stop or i == taken), None)
    return Chart(
        lines=tuple(lines),
        x_ticks=tuple(
            (x(i), str(i + 1) if i < taken else "refused", _shortened(steps[i].feature, letters))
            for i in range(0, len(steps), every)
        ),
        y_ticks=tuple((y(level), f"{level:g}") for level in levels),
        stop=None if past is None else x(past - 0.5),
    )


def _levels(values: Sequence[float]) -> list[float]:
    """Round numbers that span the values, 0 and 1."""
    low, high = min(0, *values), max(1, *values)
    gap = 0.25 * math.ceil(high / 2 - low / 2)
    return [gap * i for i in range(math.floor(low / gap), math.ceil(high / gap) + 1)]


def _shortened(name: str, letters: int) -> str:
    if len(name) <= letters:
        return name
    return f"{name[: letters - 1]}\u2026" if letters else ""
