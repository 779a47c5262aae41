"""The record's format: its schemas, its hashes, and reading and writing it."""

from casmi_ref.audit.records.stored import Record, RecordError

# Stored pickles name these two under this package.
__all__ = ["Record", "RecordError"]
