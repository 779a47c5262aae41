"""Files, frames and arrays as a Dataset of labels; binning and regrouping."""

from casmi_ref.data.binning import Bins
from casmi_ref.data.dataset import Dataset, Decision, Source
from casmi_ref.data.frames import as_dataset
from casmi_ref.data.options import ReadOptions
from casmi_ref.data.preparation import Preparation, Prepared, prepare
from casmi_ref.data.reader import example, read_file
from casmi_ref.data.regrouping import Regroup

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
