"""The words for a selection's stability."""

from collections.abc import Sequence

from casmi_ref.results.stability import StabilityFacts
from casmi_ref.wording.text import counted, listed, paragraph, text_table

_SHOWN_FEATURES, _SHOWN_SETS = 20, 5


def stability_text(result: StabilityFacts) -> str:
    """The features and the sets that were selected most often."""
    heading = (
        f"Stability (an extension of the paper's method) of the selection for the outcome "
        f"{result.outcome}, over {counted(result.subsamples, 'subsample')} of "
        f"{result.subsample_size:,} of the {result.n_rows:,} rows (seed {result.settings.seed})."
    )
    shares = result.frequencies
    ranked = sorted((name for name in shares if shares[name]), key=lambda name: -shares[name])
    shown = dict.fromkeys([*ranked[:_SHOWN_FEATURES], *result.selected])
    steps = {name: f"step {number}" for number, name in enumerate(result.selected, 1)}
    features = [[name, f"{shares[name]:.1%}", steps.get(name, "")] for name in shown]
    sets = [[f"{s.frequency:.1%}", _named(s.features)] for s in result.sets[:_SHOWN_SETS]]
    summary = (
        f"The selection from all the rows ({_named(result.selected)}) recurred exactly in "
        f"{result.set_frequency:.1%} of the subsamples. Fewer rows support fewer features, so "
        "late steps recur less."
    )
    if others := [share for name, share in shares.items() if name not in shown]:
        most = f"in at most {max(others):.1%}" if max(others) else "never selected"
        summary += f" The features not listed were {most}."
    tables = [text_table(["Feature", "Selected in", "From all rows"], features, "<><")]
    tables = [*tables * bool(features), text_table(["Share", "Commonest sets"], sets, "><")]
    return "\n\n".join([paragraph(heading), *tables, paragraph(summary)])


def _named(features: Sequence[str]) -> str:
    return listed(features, 12) or "no feature"
