"""The inputs of a search: how to draw them, and how to make them smaller."""

from collections.abc import Iterator

from attrs import evolve, frozen

from casmi_ref.common.text import csv_text
from casmi_ref.conformance.cases import Inputs, Labels
from casmi_ref.conformance.draws import Draws, count_pairs, name_columns
from casmi_ref.data.preparation.cohort import MISSING_RULES
from casmi_ref.selection.settings import BASELINES

SELECTIONS = ("select", "baseline")
_CONDITIONAL = "conditional_mutual_information"
_OF_COUNTS = ("entropy_plugin", "entropy_z", "coverage")
_LEVELS = (1, 2, 2, 3, 3, 4, 6, 12, 40)


@frozen
class Trial:
    """An operation with its data, as rows of labels. Any outcome is the last column."""

    operation: str
    rows: tuple[Labels, ...]
    settings: Inputs

    @property
    def size(self) -> int:
        """The number of labels."""
        return len(self.rows) * len(self.rows[0])

    def inputs(self) -> Inputs:
        """Return the input of the request."""
        columns = list(zip(*self.rows, strict=True))
        if self.operation in (*SELECTIONS, _CONDITIONAL):
            return name_columns(columns[:-1], columns[-1]) | self.settings
        table = count_pairs(columns[0], columns[-1])
        if self.operation in _OF_COUNTS:
            return {"counts": list(map(sum, table))}
        return {"table": table, **self.settings}

    def to_csv(self) -> str:
        """Write the rows as CSV, with features x1, x2, ... and the outcome y."""
        header = [f"x{number}" for number in range(1, len(self.rows[0]) + 1)]
        return csv_text(header if self.operation in _OF_COUNTS else [*header[:-1], "y"], self.rows)


def draw_trial(operation: str, draws: Draws, *, paper_only: bool, large: bool) -> Trial:
    """Draw a small input, or one of the size of a real study."""
    is_weak = operation == "select" and not draws.below(3)
    draw = _draw_weak if is_weak else _draw_large if large else _draw_small
    *columns, outcome = draw(operation, draws)
    if operation in _OF_COUNTS:
        return Trial(operation, tuple((label,) for label in columns[0]), {})
    settings: Inputs = {}
    if operation == "baseline":
        method, picks = draws.choice(BASELINES), 1 + draws.below(min(len(columns), 12))
        settings = {"method": method, "estimator": "plugin", "n_features": picks}
    if operation == "select":
        settings["alpha"] = 0.1 if is_weak else draws.choice((0.1, 0.1, 0.05, 0.5, 1))
    if operation in ("select", "casmi"):
        settings["u"] = draws.choice((1, 1, 1, 1, 0.5, 2))
    if operation in SELECTIONS and not paper_only:
        if not draws.below(5):
            columns.append(draws.choice(columns))
        if not draws.below(4):
            columns = [draws.with_gaps(column, draws.choice((3, 10))) for column in columns]
            settings["missing"] = draws.choice(MISSING_RULES)
    return Trial(operation, tuple(zip(*draws.shuffled(columns), outcome, strict=True)), settings)


def _draw_weak(_: str, draws: Draws) -> list[Labels]:
    """Draw pure noise, or features that pass the screen alone but may fail it together."""
    data = draws.choice((draws.noise, draws.barely_related))(
        80 + draws.below(80), 2 + draws.below(2)
    )
    return [*data["columns"], data["outcome"]]


def _draw_small(operation: str, draws: Draws) -> list[Labels]:
    n = 1 + draws.below(draws.choice((6, 20, 60, 150)))
    width = 1 + draws.below(5) if operation in SELECTIONS else 1 + (operation == _CONDITIONAL)
    columns = [draws.column(n, draws.choice(_LEVELS)) for _ in range(width)]
    noise = draws.column(n, draws.choice((1, 3, 30)))
    return [*columns, draws.outcome([noise, *columns[:3]], 2 + draws.below(3))]


def _draw_large(operation: str, draws: Draws) -> list[Labels]:
    rows, width, levels = 150 + draws.below(350), 12 + draws.below(24), 60 + draws.below(340)
    if operation in SELECTIONS:
        makers = [
            lambda: draws.panel(rows, width),
            lambda: draws.echoes(rows, width),
            lambda: draws.rare_findings(rows, width // 2, 2),
            lambda: draws.one_finding_a_class(rows, width // 2, draws.choice((0, 62))),
        ]
        data = draws.choice(makers)()
        return [*data["columns"], data["outcome"]]
    # With several rows a cell, the p-value of unrelated columns is not extreme.
    classes = 2 + draws.below(8)
    data = draws.unrelated(draws.choice((1, 6)) * levels * classes, levels, classes)
    given = [draws.column(len(data["outcome"]), 5)] * (operation == _CONDITIONAL)
    return [*data["columns"], *given, data["outcome"]]


def shrink_trial(trial: Trial) -> Iterator[Trial]:
    """Yield smaller trials: with fewer steps, then fewer columns, fewer rows and lower labels."""
    rows, width = trial.rows, len(trial.rows[0])
    steps = trial.settings.get("n_features", 1)
    if steps > 1:
        yield evolve(trial, settings={**trial.settings, "n_features": steps - 1})
    for start, stop in _split_range(width - 1) if trial.operation in SELECTIONS else ():
        if width - 1 - (stop - start) >= steps:
            yield evolve(trial, rows=tuple((*row[:start], *row[stop:]) for row in rows))
    for start, stop in _split_range(len(rows)):
        yield evolve(trial, rows=rows[:start] + rows[stop:])
    for i in range(width):
        for old in sorted({row[i] or 0 for row in rows}, reverse=True):
            for new in range(1, min(old, 6)):
                lower = [(*r[:i], new, *r[i + 1 :]) if r[i] == old else r for r in rows]
                yield evolve(trial, rows=tuple(lower))


def _split_range(length: int) -> Iterator[tuple[int, int]]:
    """Yield the halves of a range, then its quarters, and so on down to single items."""
    size = length
    while size := size // 2:
        yield from ((start, min(start + size, length)) for start in range(0, length, size))
