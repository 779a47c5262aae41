"""What the user should know about a result, as data."""

from attrs import frozen


@frozen
class Notice:
    """Something inferred, changed or doubtful.

    Attributes
    ----------
    code : str
        The kind of notice. It is permanent, so programs should test this and not the words.
    summary : str
        What happened, and the remedy. It never quotes a cell, so it can go into an audit record.
    columns : tuple of str
        The columns concerned.
    detail : str
        Examples, which may quote cells.
    """

    code: str
    summary: str
    columns: tuple[str, ...] = ()
    detail: str = ""

    @property
    def message(self) -> str:
        """The whole notice, for people."""
        return f"{self.summary} {self.detail}".rstrip()

    def to_dict(self) -> dict[str, object]:
        """The notice as JSON values."""
        return {"code": self.code, "message": self.message, "columns": list(self.columns)}
