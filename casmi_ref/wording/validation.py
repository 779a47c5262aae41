"""A validation in plain words."""

from collections.abc import Mapping

from casmi_ref.notices import Notice
from casmi_ref.results.held_out import ComparisonFacts, ValidationFacts
from casmi_ref.wording.text import (
    NO_LABELS,
    Table,
    counted,
    decimals_to_tell,
    labelled,
    paragraph,
    text_table,
)

_SHOWN_FEATURES = 10
_FEW_GROUPS = 20


def validation_text(
    result: ValidationFacts, labels: Mapping[str, str] = NO_LABELS, *, with_verdict: bool = True
) -> str:
    """The verdict, the table of measures, each feature's share of the folds, and the key."""
    features = feature_table(result, labels)
    tables = [text_table(*table) for table in (validation_table(result), features) if table[1]]
    return "\n\n".join(
        [
            *[paragraph(verdict(result))] * with_verdict,
            *tables,
            *map(paragraph, validation_remarks(result)),
        ]
    )


def verdict(result: ValidationFacts) -> str:
    """The held-out result, in two sentences."""
    if not any(result.selections):
        return "No fold of the validation selected a feature, so the held-out kappa is 0."
    meaning = (
        "The bound is above 0, which is evidence that features so selected predict new rows."
        if result.low > 0
        else "So these data do not show that features selected in this way predict new rows."
    )
    leaks = (each.columns for each in result.notices if each.code == "possible_leak")
    if {name for names in leaks for name in names} & {x for xs in result.selections for x in xs}:
        meaning = "That means nothing if a selected feature restates the outcome: see the warning."
    elif result.n_groups is None and any(
        each.code == "repeated_subjects" for each in result.notices
    ):
        meaning = (
            "That may be far too high, since subjects seem to recur across folds: use --group."
        )
    return (
        f"On held-out rows kappa is {result.kappa:.3f}, with a 95% lower bound of "
        f"{result.low:.{decimals_to_tell(result.low, 0, 3)}f}. {meaning}"
    )


def validation_table(result: ValidationFacts) -> Table:
    """The header, rows and alignment of the table of measures."""
    measures = [
        ("Kappa", result.kappa, ".4f"),
        ("Its 95% lower bound", result.low, ".4f"),
        ("AUC", result.auc, ".4f"),
        ("Rows whose combination had been seen", result.seen, ".1%"),
        ("Turing's estimate of that share", result.coverage, ".1%"),
    ]
    rows = [[name, format(value, form)] for name, value, form in measures if value is not None]
    return ["On held-out rows", "Value"], rows, "<>"


def feature_table(result: ValidationFacts, labels: Mapping[str, str] = NO_LABELS) -> Table:
    """The same for the selected features, and those others that most folds selected."""
    shares = result.frequencies
    ranked = sorted((name for name in shares if shares[name]), key=lambda name: -shares[name])
    steps = {name: f"step {number}" for number, name in enumerate(result.selected, 1)}
    shown = dict.fromkeys([*result.selected, *ranked[:_SHOWN_FEATURES]])
    rows = [
        [
            labelled(name, labels),
            f"{round(shares[name] * result.folds):,} of {result.folds:,}",
            steps.get(name, ""),
        ]
        for name in shown
    ]
    if others := [shares[name] for name in ranked if name not in shown]:
        rows.append(
            [counted(len(others), "other"), f"at most {round(max(others) * result.folds):,}", ""]
        )
    return ["Feature", "Folds", "From all rows"], rows, "<><"


def validation_remarks(result: ValidationFacts) -> list[str]:
    """What was done, and what the held-out kappa means."""
    return [
        (
            f"Validation (an extension of the paper's method) prepared and selected again in "
            f"each of {folds_in_words(result)}. The held-out kappa is the share of the log loss "
            "that the features remove on the rows left out. It speaks for new rows from the same "
            "population."
        )
    ]


def folds_in_words(result: ValidationFacts | ComparisonFacts) -> str:
    """Such as "10 folds of 768 rows (seed 0)"."""
    groups = "" if result.n_groups is None else f" in {result.n_groups:,} unbroken groups"
    return f"{result.folds:,} folds of {result.n_rows:,} rows{groups} (seed {result.settings.seed})"


def fold_notices(
    outcome: str, folds: int, fewest: int, n_groups: int | None, ungrouped: int
) -> tuple[Notice, ...]:
    """The doubts about folds. `fewest` is how many units hold the rarest outcome level."""
    notices = []
    if fewest < folds:
        units = counted(fewest, "row" if n_groups is None else "group")
        summary = (
            f"A level of the outcome {outcome} is in only {units}, too few to spread over "
            f"{folds:,} folds, so the held-out results say little about it. Merge it with another "
            "level (--regroup), bin the outcome (--bin), or give more rows."
        )
        notices.append(Notice("rare_outcome_level", summary, (outcome,)))
    if n_groups is not None and n_groups < _FEW_GROUPS:
        summary = f"The standard errors rest on only {n_groups} groups, so they are rough."
        notices.append(Notice("few_groups", summary))
    if ungrouped:
        summary = f"Took {counted(ungrouped, 'row')} with no group as one group a row."
        notices.append(Notice("missing_group", summary))
    return tuple(notices)
