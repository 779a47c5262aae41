"""The command line that repeats an analysis."""

import csv
import hashlib
import io
import shlex
from collections.abc import Iterable, Iterator

from attrs import evolve

from casmi_ref.audit.reporting.view import View
from casmi_ref.data.preparation.flags import as_flags
from casmi_ref.data.reader import EXAMPLE
from casmi_ref.selection.settings import Settings


def command_line(view: View) -> list[str] | None:
    """The command's words, quoted, unless the record lacks something that it must spell out."""
    request, options = view.request, view.options
    has_kept_labels = any(rule.keep is not None for rule in request.preparation.regroupings)
    if has_kept_labels or ("skipped" in view.rows_left_out and not options.skip_rows):
        return None
    outcomes = [analysis["outcome"] for analysis in view.content["analyses"]]
    words = ["casmi", "select", _file(view)]
    words += [word for name in outcomes for word in ("--outcome", name)]
    words += as_flags(evolve(request.preparation, options=options))
    words += _settings(request.settings)
    extras = request.extras
    words += ["--intervals"] * extras.intervals
    words += ["--stability", str(extras.stability)] * bool(extras.stability)
    words += ["--validate", "--folds", str(extras.folds)] * bool(extras.folds)
    words += ["--table", "--min-count", str(extras.min_count)] * bool(extras.min_count)
    return list(map(shlex.quote, words))


def _file(view: View) -> str:
    source = view.content["source"]
    if not source or view.basis == "copy" or source["name"] in ("-", ""):
        return "FILE"
    if source["sha256"] == hashlib.sha256(EXAMPLE.read_bytes()).hexdigest():
        return "--example"
    name = str(source["name"])
    return f"./{name}" if name.startswith("-") else name


def _settings(settings: Settings) -> Iterator[str]:
    unset = Settings().to_dict()
    for name, value in settings.to_dict().items():
        if name != "auto" and value != unset.get(name):  # --auto is a flag of the preparation.
            yield f"--{name.replace('_', '-')}"
            if value is not True:
                yield _listed(value) if isinstance(value, list) else str(value)


def _listed(names: Iterable[str]) -> str:
    line = io.StringIO()
    csv.writer(line, lineterminator="").writerow(names)
    return line.getvalue()
