"""`casmi conformance`: verify another implementation, in any language."""

import json
import os
import shlex
import shutil
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import wraps
from pathlib import Path
from typing import Any

import click

from casmi_ref.cli.output import (
    OUTPUT,
    Command,
    json_option,
    overwrite_option,
    print_answer,
    print_text,
    progress_bar,
    with_flags,
    written,
)
from casmi_ref.common.files import check_outputs, make_folder, write_all, write_atomically
from casmi_ref.common.text import counted, paragraph, printable
from casmi_ref.conformance import Case, Report, grade_answers, grade_command, load_cases
from casmi_ref.conformance.cases import (
    OPERATIONS,
    PROFILES,
    SCHEMAS_FOLDER,
    SEARCHED,
    SOURCES,
    VECTORS_FOLDER,
)
from casmi_ref.conformance.ci import compare_runs, format_changes, format_junit, read_earlier_run
from casmi_ref.conformance.csv_files import (
    ANSWERS_FORMAT,
    NOTE_FILE,
    SPREADSHEET_NOTE,
    export_cases,
)
from casmi_ref.conformance.process import DEFAULT_TIMEOUT, AdapterProcess
from casmi_ref.conformance.reference import R_ADAPTER, serve
from casmi_ref.conformance.report import format_report

_PATH = click.Path(path_type=Path)


def _operation_option(choices: tuple[str, ...]) -> Callable[[Command], Command]:
    text = f"Only this operation (repeatable): {', '.join(choices)}."
    return click.option("--operation", "operations", multiple=True, metavar="NAME", help=text)


def _chooses_cases(function: Command) -> Command:
    """Add the flags that choose cases, and pass the command `cases`."""

    @wraps(function)
    def run(profiles: tuple[str], operations: tuple[str], ids: tuple[str], **rest: object) -> None:
        function(cases=load_cases(profiles, operations, ids), **rest)

    profiles = f"Only this profile ({', '.join(PROFILES)}) or source ({', '.join(SOURCES)})."
    return with_flags(
        run,
        click.option("--profile", "profiles", multiple=True, metavar="NAME", help=profiles),
        _operation_option(OPERATIONS),
        click.option(
            "--case", "ids", multiple=True, metavar="ID", help="Only this case. * matches anything."
        ),
    )


def _runs_adapter(function: Command) -> Command:
    """Add the adapter's command line and time limit, and pass `program` and `timeout`."""

    @wraps(function)
    def run(program: tuple[str, ...], cran: bool, **rest: object) -> None:
        if bool(program) == cran:
            raise click.UsageError("Give either --cran, or -- and then the adapter's command.")
        if cran and not shutil.which("Rscript"):
            raise click.UsageError("--cran needs R. Install it, and put Rscript on the PATH.")
        with _ending_as_interrupt():
            function(program=program or ("Rscript", str(R_ADAPTER)), **rest)

    limit = "Seconds for each case. Start-up gets two minutes more."
    return with_flags(
        run,
        click.option("--cran", is_flag=True, help="Use the shipped adapter for the R packages."),
        click.option("--timeout", default=DEFAULT_TIMEOUT, show_default=True, help=limit),
        click.argument("program", nargs=-1, metavar="-- COMMAND..."),
    )


def _inputs(program: Sequence[str] = (), answers: Path | None = None, **_: Any) -> list[str | Path]:
    """List the files that a command may read. Any word of the adapter's command may name one."""
    words = [*program, *(word.partition("=")[2] for word in program)]
    found = [shutil.which(word) or word for word in program[:1]]
    given = [answers, answers / "answers.csv"] if answers else []
    # A word that names no existing file is not an input, even if an output has that name.
    return [*filter(os.path.isfile, [*words, *found]), *given, *VECTORS_FOLDER.iterdir()]


def _reports(function: Callable[..., Report]) -> Command:
    """Add the flags for a report. Print it, and exit 1 if it failed or (--expect) got worse."""

    @wraps(function)
    def run(
        junit: Path | None,
        expect: Path | None,
        overwrite: bool,
        verbose: bool,
        as_json: bool,
        **rest: Any,
    ) -> None:
        check_outputs([junit], [*_inputs(**rest), expect], overwrite=overwrite)
        earlier = read_earlier_run(expect, rest["cases"]) if expect else None
        report = function(**rest)
        changes = compare_runs(earlier, report) if earlier else None
        if junit:
            write_atomically(junit, format_junit(report), overwrite=overwrite)
        content, text, ok = report.to_dict(), format_report(report, verbose=verbose), report.ok
        if changes:
            comparison = format_changes(changes, report)
            text = f"{comparison}\n\n{text}" if verbose else comparison
            content["changes"], ok = changes, not changes["worse"]
        print_answer(as_json, content, text, ok)

    expectation = "Compare with an earlier --json run. Exit 1 only if a case no longer passes."
    return with_flags(
        run,
        click.option("--verbose", is_flag=True, help="List every case that did not pass."),
        click.option("--expect", type=_PATH, metavar="RUN.json", help=expectation),
        click.option("--junit", type=OUTPUT, metavar="OUT.xml", help="Also write JUnit XML."),
        overwrite_option,
        json_option,
    )


@contextmanager
def _ending_as_interrupt() -> Iterator[None]:
    """Treat a fatal signal like Ctrl-C, so that the adapter is ended and not left running."""
    names = ("SIGTERM", "SIGHUP") if threading.current_thread() is threading.main_thread() else ()
    numbers = [getattr(signal, name) for name in names if hasattr(signal, name)]
    fatal = [number for number in numbers if signal.getsignal(number) == signal.SIG_DFL]
    for number in fatal:
        signal.signal(number, signal.default_int_handler)
    try:
        yield
    finally:
        for number in fatal:
            signal.signal(number, signal.SIG_DFL)


@click.group()
def conformance() -> None:
    """Verify another implementation of CASMI, in any language."""


@conformance.command()
@_chooses_cases
@_runs_adapter
@_reports
def run(cases: tuple[Case, ...], program: tuple[str, ...], timeout: float) -> Report:
    """Grade a program that answers lines of JSON.

    Exit 1 if a case fails or none passes. With no program to run, `casmi check` checks the
    features and scores that it printed for your own file.
    """
    with progress_bar("Grading") as progress:
        return grade_command(program, cases, timeout=timeout, progress=progress)


@conformance.command()
@click.option("--seed", default=0, show_default=True, help="The seed of the random data.")
@click.option("--budget", default=500, show_default=True, help="How many inputs to draw.")
@_operation_option(SEARCHED)
@click.option("--paper-only", is_flag=True, help="Draw only inputs whose answer the paper settles.")
@click.option("--out", type=_PATH, metavar="DIR", help="Write each disagreement's CSV file here.")
@overwrite_option
@_runs_adapter
@json_option
def search(
    program: tuple[str, ...],
    timeout: float,
    out: Path | None,
    overwrite: bool,
    as_json: bool,
    **settings: Any,
) -> None:
    """Compare a program with the oracle on random data.

    Each kind of disagreement is shrunk to a small table. Exit 1 if there is any.
    """
    from casmi_ref.conformance.search import search_adapter

    if out:
        make_folder(out)
        earlier = out.glob(f"*.seed-{settings['seed']}-*.csv")
        check_outputs(earlier, _inputs(program), overwrite=overwrite)
    with AdapterProcess(program, timeout) as adapter, progress_bar("Searching") as progress:
        result = search_adapter(adapter.ask, shlex.join(program), progress=progress, **settings)
    if out:
        files = {out / f"{found.result.id}.csv": found.trial.to_csv() for found in result.findings}
        write_all(files, overwrite=overwrite)
        print_text("\n".join(written(files)), err=True)
    print_answer(as_json, result.to_dict(), str(result), result.report.ok)


@conformance.command()
@click.option("--json", is_flag=True, expose_value=False, help="No effect: replies are JSON.")
def adapter() -> None:
    """Answer requests on standard input with casmi-ref itself."""
    for reply in serve(sys.stdin.buffer):
        click.echo(reply)


@conformance.command()
@click.argument("folder", type=_PATH, metavar="DIR")
@_chooses_cases
@overwrite_option
@json_option
def export(folder: Path, cases: tuple[Case, ...], overwrite: bool, as_json: bool) -> None:
    """Write the cases as CSV files, with a blank answers.csv to fill in."""
    paths = {folder / name: text for name, text in export_cases(cases).items()}
    make_folder(folder)
    write_all(paths, overwrite=overwrite)
    if folder / NOTE_FILE in paths:
        click.echo(paragraph(f"{SPREADSHEET_NOTE} {NOTE_FILE} lists them.", "  "), err=True)
    # Without the same filters, every case that was not exported would count as unanswered.
    given = click.get_current_context().params
    flags = {"--profile": "profiles", "--operation": "operations", "--case": "ids"}
    filters = [word for flag, key in flags.items() for v in given[key] for word in (flag, v)]
    arguments = shlex.join([(folder / "answers.csv").as_posix(), *filters])
    names = ", ".join(path.name for path in paths)
    wrote = printable(f"Wrote {counted(len(cases), 'case')} to {folder}: {names}")
    next_step = printable(f"Fill in answers.csv, then run: casmi conformance grade {arguments}")
    content = {"format": ANSWERS_FORMAT, "cases": len(cases), "files": list(map(str, paths))}
    print_answer(as_json, content, f"{wrote}\n{next_step}")


@conformance.command()
@click.argument("answers", type=_PATH)
@_chooses_cases
@_reports
def grade(answers: Path, cases: tuple[Case, ...]) -> Report:
    """Grade a filled answers.csv. Exit 1 if a case fails or none passes."""
    return grade_answers(answers, cases)


@conformance.command()
@click.argument("case_id", metavar="ID")
@json_option
def show(case_id: str, as_json: bool) -> None:
    """Print a case with its answer and intermediate values. In ID, * matches anything."""
    cases = [case.to_dict() for case in load_cases(ids=[case_id])]
    texts = ("\n".join(f"{k}: {json.dumps(v)}" for k, v in case.items()) for case in cases)
    print_answer(as_json, {"cases": cases}, "\n\n".join(texts))


@conformance.command()
@json_option
def paths(as_json: bool) -> None:
    """Print where the vectors, their schemas and the R adapter are installed."""
    places = {"vectors": VECTORS_FOLDER, "schemas": SCHEMAS_FOLDER, "r_adapter": R_ADAPTER}
    text = "\n".join(f"{name}: {path}" for name, path in places.items())
    print_answer(as_json, {name: str(path) for name, path in places.items()}, text)
