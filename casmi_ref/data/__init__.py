"""Files, frames and arrays as a Dataset of labels; binning and regrouping."""

from casmi_ref.data.dataset import Dataset, Decision, Source
from casmi_ref.data.frames import as_dataset
from casmi_ref.data.options import ReadOptions
from casmi_ref.data.samples import as_sample, as_samples

__all__ = ["Dataset", "Decision", "ReadOptions", "Source", "as_dataset", "as_sample", "as_samples"]
