"""`--help` with the flags in groups, the common ones first."""

import click

# A flag that is in no group goes into the first, which is the command's own.
_GROUPS = {
    "Common options": "--data --quick --outcome --auto --calibrated --validate --group "
    "--include --exclude --features --record --report --json --example",
    "What the table is": "--where --count --blank --missing-code --bin --regroup --plan",
    "Settings of the method": "--alpha --u --missing --n-features --fill --max-features "
    "--max-score --method --estimator --seed --engine",
    "More results": "--intervals --stability --table --min-count --folds --workers",
    "For the record and the report": "--study --analyst --sign-off",
    "Reading the file": "--sheet --header-row --skip-rows --na --encoding --delimiter --decimal "
    "--ignore-case --text",
    "Limits": "--max-file-size --max-unpacked-size --max-cells --max-columns --max-cell-length "
    "--max-record-size",
}
_PLACES = {
    flag: (heading, place)
    for heading, flags in _GROUPS.items()
    for place, flag in enumerate(flags.split())
}
_UNLISTED = next(iter(_GROUPS)), len(_PLACES)


class GroupedCommand(click.Command):
    """A command whose help lists its flags under headings."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        """Write each group that has a flag of this command."""
        placed = [
            (*_PLACES.get(parameter.opts[0], _UNLISTED), record)
            for parameter in self.get_params(ctx)
            if isinstance(parameter, click.Option) and (record := parameter.get_help_record(ctx))
        ]
        placed.sort(key=lambda each: each[1])
        for heading in _GROUPS:
            if records := [record for group, _, record in placed if group == heading]:
                with formatter.section(heading):
                    formatter.write_dl(records)
