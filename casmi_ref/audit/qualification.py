"""Checking that an installation does what the specification says, clause by clause."""

import csv
import hashlib
from base64 import urlsafe_b64encode
from collections.abc import Callable, Iterator
from functools import partial
from importlib.metadata import distributions
from pathlib import Path
from typing import Literal

from attrs import asdict, field, frozen

from casmi_ref._compat import fills_new_fields
from casmi_ref.audit.content import as_json, current_environment
from casmi_ref.audit.page import render
from casmi_ref.audit.probes import PROBES
from casmi_ref.common.results import Json, json_values
from casmi_ref.common.text import counted, listed
from casmi_ref.common.workers import Progress
from casmi_ref.version import SPECIFICATION_VERSION

Kind = Literal["vector", "paper", "direct"]

KINDS: dict[Kind, str] = {
    "vector": "Conformance vectors",
    "paper": "The paper's figures",
    "direct": "Direct checks",
}
SCOPE = (
    "This is evidence about one installation. It is no claim of compliance with any regulation: "
    "validation for a purpose belongs to the organisation that uses the software."
)
# Each clause's source and topic. They are copied from docs/specification.md, which is not installed
# with the package. A test keeps the copy up to date.
_CLAUSE_LINES = Path(__file__).with_name("clauses.csv").read_text("utf-8").splitlines()[1:]
CLAUSES = {clause: (source, topic) for clause, source, topic in csv.reader(_CLAUSE_LINES)}
_PACKAGES = ("casmi_ref", "oracle")
_SITE = Path(__file__).parents[2]


@frozen
class FileCheck:
    """The check of the installed files. `changed` names those that were altered, lost or added."""

    status: Literal["pass", "fail", "not_checked"]
    checked: int
    changed: tuple[str, ...]
    message: str


@frozen
class Evidence:
    """One comparison that was run on this installation, and the clauses that it tests."""

    kind: Kind
    name: str
    clauses: tuple[str, ...]
    passed: bool
    message: str = ""


@frozen
class ClauseResult:
    """One clause of the specification, its status, and the names of its evidence."""

    id: str
    source: str
    topic: str
    status: Literal["pass", "fail", "no_evidence"]
    vectors: tuple[str, ...]
    direct: tuple[str, ...]


@fills_new_fields
@frozen(repr=False)
class Qualification:
    """The result of `qualify`: the environment, the state of the files, and all the evidence."""

    environment: Json = field(hash=False)
    files: FileCheck
    evidence: tuple[Evidence, ...]
    # These describe the release that was qualified. The defaults are for older pickles.
    clause_ids: tuple[str, ...] = ()
    specification: int = 1

    @property
    def clauses(self) -> tuple[ClauseResult, ...]:
        """Each clause with its evidence: the traceability matrix."""
        named = {clause for each in self.evidence for clause in each.clauses}
        return tuple(map(self._row, self.clause_ids or (x for x in CLAUSES if x in named)))

    @property
    def passed(self) -> bool:
        """Whether no check failed, and each clause of the specification has a check that passed.

        This can be true even if the installed files could not be compared with their hashes.
        """
        return not self._faults()

    @property
    def summary(self) -> str:
        """The verdict in one sentence."""
        if faults := self._faults():
            return f"FAILED: {listed(faults, 5)}."
        rest = "" if self.files.status == "pass" else ", but the installed files were not checked"
        return f"PASSED: all {len(self.clauses)} clauses have evidence, and all of it agrees{rest}."

    def tally(self, kind: Kind) -> str:
        """Say how much of one kind of evidence agrees."""
        results = [each.passed for each in self.evidence if each.kind == kind]
        return f"{sum(results):,} of {len(results):,} agree."

    def to_dict(self) -> Json:
        """Return the result as JSON values, with the keys of `casmi qualify --json`."""
        verdict = {"passed": self.passed, "specification": self.specification, "scope": SCOPE}
        parts = asdict(self, filter=lambda each, _: each.name != "clause_ids")
        return dict(json_values(verdict | parts | {"clauses": [*map(asdict, self.clauses)]}))

    def to_html(self) -> str:
        """Write the report as one HTML page, which needs no other file."""
        return render("qualification.html", result=self, kinds=KINDS, **self.to_dict())

    def __repr__(self) -> str:
        return f"<Qualification {self.summary}>"

    def _faults(self) -> list[str]:
        return [
            *["the installed files"] * (self.files.status == "fail"),
            *(each.name for each in self.evidence if not each.passed),
            *(f"no evidence for {row.id}" for row in self.clauses if row.status == "no_evidence"),
        ]

    def _row(self, clause: str) -> ClauseResult:
        found = [each for each in self.evidence if clause in each.clauses]
        passed = all(each.passed for each in found)
        return ClauseResult(
            clause,
            *CLAUSES[clause],
            status="no_evidence" if not found else "pass" if passed else "fail",
            vectors=tuple(each.name for each in found if each.kind == "vector"),
            direct=tuple(each.name for each in found if each.kind == "direct"),
        )


def qualify(progress: Progress | None = None) -> Qualification:
    """Check this installation against every clause of the specification.

    The evidence is the installed files' hashes, the conformance vectors, the paper's figures, and
    direct comparisons of the preparation and the extensions with the oracle.

    Parameters
    ----------
    progress : callable, optional
        Called with (done, total) before each part.

    Returns
    -------
    Qualification
        With `passed`, `summary`, `clauses`, `to_html()` and `to_dict()`.

    Raises
    ------
    Exception
        Only what `progress` raises. A check that crashes is reported as a failure.

    See Also
    --------
    verify : Check one analysis, and not the installation.

    Examples
    --------
    >>> qualify().passed  # doctest: +SKIP
    True
    """
    parts: list[tuple[Kind, str, Callable[[], Iterator[Evidence]]]] = [
        ("vector", KINDS["vector"], _vectors),
        ("paper", KINDS["paper"], _paper),
    ]
    parts += [("direct", name, partial(_direct, name)) for name in PROBES]
    evidence: list[Evidence] = []
    for done, (kind, name, gather) in enumerate(parts):
        if progress:
            progress(done, len(parts))
        try:
            evidence += gather()
        except Exception as error:  # noqa: BLE001 (a damaged installation can fail in any way)
            clauses = PROBES[name][0] if kind == "direct" else ()
            evidence.append(Evidence(kind, name, clauses, False, f"It did not run: {error!r}"))
    environment, files = as_json(current_environment()), check_files()
    return Qualification(environment, files, tuple(evidence), tuple(CLAUSES), SPECIFICATION_VERSION)


def _vectors() -> Iterator[Evidence]:
    from casmi_ref.conformance import grade_function, reference_adapter

    for case in grade_function(reference_adapter).results:
        yield Evidence("vector", case.id, case.clauses, case.verdict == "pass", case.message)


def _paper() -> Iterator[Evidence]:
    from casmi_ref.study.report import paper_checks

    for check in paper_checks():
        message = f"Printed {check.printed}, computed {check.computed:.7f}."
        yield Evidence("paper", check.name, (), check.agrees, message)


def _direct(name: str) -> Iterator[Evidence]:
    clauses, differences = PROBES[name]
    first = next(differences(), "")
    yield Evidence("direct", name, clauses, not first, first)


def check_files(site: Path = _SITE) -> FileCheck:
    """Compare the package's files in the folder `site` with the hashes that the installer saved."""
    # Read RECORD directly, since `Distribution.files` silently skips a file that was deleted.
    manifests = (d.read_text("RECORD") for d in distributions(name="casmi-ref", path=[str(site)]))
    rows = csv.reader(line for text in manifests for line in (text or "").splitlines())
    expected = {
        row[0]: row[1] for row in rows if row[1:] and row[1] and row[0].split("/")[0] in _PACKAGES
    }
    if not expected:
        message = (
            "This is an editable install or a source folder, so no hashes were kept, and the files "
            "cannot be checked. To check them, install the wheel."
        )
        return FileCheck("not_checked", 0, (), message)
    changed = [name for name, sha in expected.items() if not _has_hash(site / name, sha)]
    modules = (path for package in _PACKAGES for path in (site / package).rglob("*.py"))
    changed += sorted({path.relative_to(site).as_posix() for path in modules} - set(expected))
    if changed:
        message = f"Changed, lost or added since installation: {listed(changed)}. Install again."
        return FileCheck("fail", len(expected), tuple(changed), message)
    message = f"{counted(len(expected), 'file')} have the hashes that their installer kept."
    return FileCheck("pass", len(expected), (), message)


def _has_hash(path: Path, expected: str) -> bool:
    algorithm, _, value = expected.partition("=")
    try:
        digest = hashlib.new(algorithm, path.read_bytes()).digest()
    except (OSError, ValueError):
        return False
    return urlsafe_b64encode(digest).decode().rstrip("=") == value
