"""The words for a search through all sets of features."""

from casmi_ref.results.combinations import Combination, CombinationsFacts
from casmi_ref.wording.text import counted, paragraph, text_table


def combinations_text(result: CombinationsFacts) -> str:
    """The ranking, and how far greedy selection is from its top."""
    size = counted(result.k, "feature")
    if result.greedy is None:
        return f"There is no set of {size} among those that passed the screen."
    heading = (
        f"Exhaustive search (an extension of the paper's method) scored "
        f"{counted(result.searched, 'set')} of {size} for the outcome {result.outcome}, "
        f"from {counted(result.n_rows, 'row')}."
    )
    rows = [
        [rank, *(f"{x:.4f}" for x in (c.score, c.kappa, c.coverage)), f"{c.n:,}", _named(c)]
        for rank, c in enumerate(result.best, 1)
    ]
    header = ["Rank", "Score", "Kappa", "Coverage", "Rows", "Features"]
    distance = f"{result.greedy_gap:.4g} below the best" if result.greedy_gap else "the best score"
    summary = (
        f"Greedy selection of {size} takes {_named(result.greedy)}, at {result.greedy.score:.4f}: "
        f"{distance}. No set was tested, and the best of many scores flatters its set."
    )
    table = text_table(header, rows, ">>>>><")
    return "\n\n".join([paragraph(heading), table, paragraph(summary)])


def _named(combination: Combination) -> str:
    return ", ".join(combination.features)
