"""The coordinates for the report's chart of the steps. A template draws the chart as SVG."""

import math

from attrs import frozen

from casmi_ref.selection.result import Selection

_MOST_STEP_LABELS, _LETTER_WIDTH = 16, 7


@frozen
class Chart:
    """The lines and the axis ticks of the chart, in pixels.

    Each line has a point for every step taken, and then one for the rejected step, if there is one.
    `stop` is the x position just before the first step that was rejected, or was taken only to
    reach `n_features`. It is None if there is no such step.
    """

    lines: dict[str, list[tuple[float, float]]]
    x_ticks: list[tuple[float, str, str]]
    y_ticks: list[tuple[float, str]]
    stop: float | None

    WIDTH, HEIGHT, LEFT, RIGHT, TOP, BOTTOM = 720, 290, 52, 704, 34, 246


def lay_out_chart(selection: Selection) -> Chart:
    """Lay out the coverage, kappa and score at each step.

    A baseline method gets no line for the score, because its criterion is on another scale.
    """
    taken, steps = len(selection.steps), [*selection.steps, *filter(None, [selection.rejected])]
    names = ("coverage", "kappa", *["score"] * (selection.settings.method == "casmi"))
    values = {name: [getattr(step, name) for step in steps] for name in names}
    low, high = min(0, *map(min, values.values())), max(1, *map(max, values.values()))
    gap = 0.25 * math.ceil(high / 2 - low / 2)
    levels = [gap * i for i in range(math.floor(low / gap), math.ceil(high / gap) + 1)]
    slot = (Chart.RIGHT - Chart.LEFT) / len(steps)
    every = math.ceil(len(steps) / _MOST_STEP_LABELS)
    letters = int(slot / _LETTER_WIDTH) if every == 1 else 0

    def x(position: float) -> float:
        return round(Chart.LEFT + slot * (position + 0.5), 1)

    def y(value: float) -> float:
        share = (value - levels[0]) / (levels[-1] - levels[0])
        return round(Chart.BOTTOM - (Chart.BOTTOM - Chart.TOP) * share, 1)

    def fitted(name: str) -> str:
        return name if len(name) <= letters else f"{name[: letters - 1]}\u2026" if letters else ""

    past = next((i for i, step in enumerate(steps) if step.past_stop or i == taken), None)
    return Chart(
        lines={name: [(x(i), y(value)) for i, value in enumerate(values[name])] for name in names},
        x_ticks=[
            (x(i), str(i + 1) if i < taken else "refused", fitted(steps[i].feature))
            for i in range(0, len(steps), every)
        ],
        y_ticks=[(y(level), f"{level:g}") for level in levels],
        stop=None if past is None else x(past - 0.5),
    )
