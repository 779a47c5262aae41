"""The facts of each result, which `wording` puts into words. The public classes add printing."""

from casmi_ref.results.selection import SelectionFacts

__all__ = ["SelectionFacts"]
