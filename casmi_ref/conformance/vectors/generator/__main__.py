"""Rewrite the shipped vectors."""

from casmi_ref.common.files import write_atomically
from casmi_ref.conformance.vectors.cases import VECTORS_FOLDER
from casmi_ref.conformance.vectors.generator.documents import documents

if __name__ == "__main__":
    for name, text in documents().items():
        write_atomically(VECTORS_FOLDER / name, text, overwrite=True)
