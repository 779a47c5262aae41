"""The errors that bad input causes."""


class CasmiError(ValueError):
    """The base of every error that bad input causes."""


class DataError(CasmiError):
    """The counts, labels or file cannot be used as they are."""


class ParameterError(CasmiError):
    """An argument is out of range, unknown, or at odds with another."""
