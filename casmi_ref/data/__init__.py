"""Read files, frames and arrays into a Dataset, and prepare its columns for selection."""

from casmi_ref._compat import publish
from casmi_ref.data.dataset import Dataset, Decision, LeftOut, Source
from casmi_ref.data.findings import Finding
from casmi_ref.data.formats.frames import as_dataset
from casmi_ref.data.options import ReadOptions
from casmi_ref.data.preparation.auto import Treatment
from casmi_ref.data.preparation.binning import Bins
from casmi_ref.data.preparation.cohort import HeldOut, Prepared
from casmi_ref.data.preparation.regrouping import Regroup
from casmi_ref.data.preparation.rows import RowStep
from casmi_ref.data.preparation.steps import Preparation, prepare
from casmi_ref.data.reader import example, read_file

__all__ = [
    "Bins",
    "Dataset",
    "Decision",
    "Preparation",
    "Prepared",
    "ReadOptions",
    "Regroup",
    "Source",
    "as_dataset",
    "example",
    "prepare",
    "read_file",
]

publish(globals())
