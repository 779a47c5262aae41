"""`casmi reproduce`: the paper's tables and figures."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import click

from casmi_ref.cli.output import Decorator, json_option, print_answer, progress_bar, with_flags
from casmi_ref.common.errors import ParameterError
from casmi_ref.common.files import make_folder
from casmi_ref.common.text import paragraph, printable
from casmi_ref.common.workers import worker_pool
from casmi_ref.study import irr, null, printed
from casmi_ref.study.entropy import entropy_study
from casmi_ref.study.report import Study, describe_study, scalar_fields, study_tables, write_results
from casmi_ref.study.running import PROTOCOLS, StudyProtocol


def _sizes(_context: click.Context, _option: click.Parameter, text: str | None) -> list[int] | None:
    try:
        return None if text is None else [int(part) for part in text.split(",")]
    except ValueError:
        raise click.BadParameter(f"{text!r} is not a list of sizes, such as 300,500.") from None


def _study_options(sizes: Sequence[int], replicates: int) -> Decorator:
    shown = sizes if len(sizes) < 10 else (*sizes[:2], "...", sizes[-1])
    options = (
        click.option(
            "--sizes",
            metavar="N,N",
            callback=_sizes,
            help=f"Sample sizes.  [default: {', '.join(map(str, shown))}]",
        ),
        click.option(
            "--replicates",
            type=int,
            metavar="R",
            help=f"Samples of each size.  [default: {replicates}]",
        ),
        click.option("--full", is_flag=True, help="The paper's 10,000 replicates."),
        click.option("--seed", default=0, show_default=True, metavar="S", help="Seed of the data."),
        click.option("--workers", type=int, metavar="N", help="Processes.  [default: one a core]"),
        click.option(
            "--out",
            type=click.Path(file_okay=False, path_type=Path),
            default="casmi-results",
            show_default=True,
            help="Folder for the tables and figures. They replace the last run's.",
        ),
        json_option,
    )
    return lambda command: with_flags(command, *options)


@click.group()
def reproduce() -> None:
    """Run the paper's simulations again, and compare with what it prints."""


@reproduce.command("entropy")
@_study_options(printed.TABLE_1_SIZES, printed.REPLICATES)
def entropy_command(**options: Any) -> None:
    """Table 1: the bias of two entropy estimators."""
    _run("entropy", entropy_study, **options)


@reproduce.command("null")
@_study_options(null.NULL_SIZES, null.NULL_REPLICATES)
@click.option("--alpha", default=0.1, show_default=True, metavar="A", help="Level of the test.")
def null_command(alpha: float, **options: Any) -> None:
    """Theorem 1: how often the screen passes an independent feature."""
    _run("null", partial(null.null_study, alpha=alpha), **options)


@reproduce.command("irr")
@_study_options(printed.TABLE_2_SIZES, irr.QUICK_REPLICATES)
@click.option(
    "--protocol",
    type=click.Choice(PROTOCOLS, case_sensitive=False),
    default="corrected",
    show_default=True,
    help="As the authors' script ran it, or with the true IRR and the same data for all.",
)
@click.option("--calibrated", is_flag=True, help="Add calibrated CASMI (an extension).")
def irr_command(protocol: StudyProtocol, calibrated: bool, **options: Any) -> None:
    """Table 2, Figures 1 and 2: CASMI against six baselines.

    If it is interrupted, the same command goes on from where it was.
    """
    checkpoints = options["out"] / "checkpoints"
    run = partial(irr.irr_study, protocol=protocol, calibrated=calibrated, checkpoints=checkpoints)
    try:
        _run("irr", run, **options)
    except KeyboardInterrupt:
        click.echo("\nFinished work is kept. The same command goes on from there.", err=True)
        raise


def _run(
    name: str,
    run: Callable[..., Study],
    *,
    full: bool,
    workers: int | None,
    out: Path,
    as_json: bool,
    **options: Any,
) -> None:
    if full:
        if options["replicates"] not in (None, printed.REPLICATES):
            raise ParameterError("--full is 10,000 replicates. Leave out --full or --replicates.")
        options["replicates"] = printed.REPLICATES
    given = {key: value for key, value in options.items() if value is not None}
    has_begun = False
    with worker_pool(workers) as executor, progress_bar(f"Reproducing {name}") as advance:

        def progress(done: int, total: int | None) -> None:
            nonlocal has_begun
            if not has_begun:
                make_folder(out)  # The options are valid by now, and no work is done yet.
                if name == "irr" and done:
                    click.echo(f"Resuming: {done:,} of {total:,} tasks were kept.", err=True)
            has_begun = True
            advance(done, total)

        study = run(**given, executor=executor, progress=progress)
    paths = write_results(study, out)
    files, names = list(map(str, paths)), ", ".join(path.name for path in paths)
    content = {"study": name, **scalar_fields(study), **study_tables(study), "files": files}
    text = f"{describe_study(study)}\n\nWritten to {printable(str(out))}:\n{paragraph(names)}"
    print_answer(as_json, content, text)
