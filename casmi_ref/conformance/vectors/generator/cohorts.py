"""Drawn data of the size of a real study, for the vectors and for `search`."""

from typing import Any

from casmi_ref.conformance.vectors.generator.draws import Draws, named

Data = dict[str, Any]


def rare_findings(draws: Draws, rows: int, causes: int, others: int) -> Data:
    """Rare binary features, each of which explains a few cases, so that selection runs long."""
    columns = [[1] * rows for _ in range(causes + others)]
    outcome = []
    for row in range(rows):
        # Earlier causes are more common, which keeps their scores apart.
        finding = min(draws.below(2 * causes), draws.below(4 * causes))
        if finding < causes:
            columns[finding][row] = 2
        if others and not draws.below(3):
            columns[causes + draws.below(others)][row] = 2
        is_typical = draws.below(12) > 0
        outcome.append(1 + ((finding < causes) == is_typical))
    return named(draws.shuffled(columns), outcome)


def one_finding_a_class(draws: Draws, rows: int, causes: int, shared_levels: int = 0) -> Data:
    """Each feature marks an outcome level of its own, so that every one is selected.

    With `shared_levels`, all features agree on so many further levels. Their joint stays small,
    while the product of their numbers of levels grows past any integer type.
    """
    findings = [min(draws.below(causes + 2), draws.below(3 * causes)) for _ in range(rows)]
    columns = [[1 + (finding == cause) for finding in findings] for cause in range(causes)]
    outcome = [1 + (finding if draws.below(10) else draws.below(causes)) for finding in findings]
    shared = [3 + row // 2 for row in range(2 * shared_levels)]
    outcome += [1 + label % causes for label in shared]
    return named([column + shared for column in draws.shuffled(columns)], outcome)


def echoes(draws: Draws, rows: int, copies: int) -> Data:
    """Noisy copies of a strong cause, and then a weak cause that alone adds something new."""
    strong, weak = draws.column(rows, 3), draws.column(rows, 2)
    columns = [_blurred(draws, strong, 3, one_in=8) for _ in range(copies)]
    return named([*columns, weak], draws.outcome([strong, strong, weak], 4))


def panel(draws: Draws, rows: int, width: int, classes: int = 3) -> Data:
    """Features of 2 to 9 levels, in correlated groups, of which several shape the outcome."""
    causes = [draws.column(rows, levels) for levels in (2, 3, 3, 4, 5)]
    columns = []
    for _ in range(width):
        levels = draws.choice((2, 2, 3, 3, 4, 6, 9))
        source = [1 + label % levels for label in draws.choice(causes)]
        columns.append(_blurred(draws, source, levels, one_in=draws.choice((1, 2, 3, 5, 9))))
    return named(columns, draws.outcome(causes, classes))


def many_levels(draws: Draws, rows: int, levels: int, classes: int) -> Data:
    """A code of many levels, such as a diagnosis, beside two plain features."""
    code = [1 + draws.below(levels) for _ in range(rows)]
    meaning = draws.column(levels, classes)
    plain = [draws.column(rows, 2), draws.column(rows, 3)]
    outcome = draws.outcome([[meaning[label - 1] for label in code], plain[0]], classes)
    return named([*plain, code], outcome)


def unrelated(draws: Draws, rows: int, levels: int, classes: int) -> Data:
    """One feature that is independent of the outcome, so that its p-value is not extreme."""
    x, y = ([1 + draws.below(count) for _ in range(rows)] for count in (levels, classes))
    return named([x], y)


def _blurred(draws: Draws, column: list[int], levels: int, one_in: int) -> list[int]:
    return [label if draws.below(one_in) else 1 + draws.below(levels) for label in column]
