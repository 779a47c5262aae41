"""The one way in to a selection: the paper's or the calibrated one, with its cautions."""

from collections.abc import Sequence

from attrs import evolve

from casmi_ref.data.preparation.missing import apply_missing_rule
from casmi_ref.extensions.calibration import select_calibrated
from casmi_ref.hazards import hazard_notices
from casmi_ref.method.table import Sample
from casmi_ref.notices import Notice
from casmi_ref.parallel import Progress
from casmi_ref.selection import Selection, select_sample
from casmi_ref.settings import Settings


def run_selection(
    sample: Sample,
    settings: Settings,
    notices: Sequence[Notice] = (),
    progress: Progress | None = None,
) -> Selection:
    """The selection from coded data, with a notice of each reason not to take it at its word."""
    sample, dropped = apply_missing_rule(sample, settings.missing)
    run = select_calibrated if settings.calibrated else select_sample
    selection = run(sample, settings, (*notices, *dropped), progress)
    return evolve(selection, notices=selection.notices + hazard_notices(sample, selection))
