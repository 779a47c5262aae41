"""Selecting many times over, as folds, subsamples and simulations do."""

from collections.abc import Sequence

from casmi_ref.extensions.calibration import select_calibrated
from casmi_ref.method.table import Sample
from casmi_ref.notices import Notice
from casmi_ref.parallel import Progress
from casmi_ref.selection import Selection, select_sample
from casmi_ref.settings import Settings


def bare_selection(
    sample: Sample,
    settings: Settings,
    notices: Sequence[Notice] = (),
    progress: Progress | None = None,
) -> Selection:
    """The selection from coded data, without the search for hazards, which nobody would read."""
    run = select_calibrated if settings.calibrated else select_sample
    return run(sample, settings, notices, progress)
