"""Everything between a file and a sample, as a value that can be stored and repeated."""

from collections.abc import Iterable, Mapping
from typing import Any

from attrs import asdict, evolve, field, frozen

from casmi_ref.data.dataset import Dataset, Decision
from casmi_ref.data.findings import quoted
from casmi_ref.data.options import ReadOptions, from_json, json_values, texts
from casmi_ref.data.preparation.binning import Bins
from casmi_ref.data.preparation.regrouping import Regroup
from casmi_ref.data.preparation.samples import named_sample
from casmi_ref.data.reader import PathLike, read_file
from casmi_ref.errors import DataError, ParameterError
from casmi_ref.method.table import Sample
from casmi_ref.notices import Notice
from casmi_ref.parallel import Progress


def _bins(bins: Iterable[Bins | Mapping[str, Any]]) -> tuple[Bins, ...]:
    return tuple(each if isinstance(each, Bins) else from_json(Bins, each) for each in bins)


def _regroupings(steps: Iterable[Regroup | Mapping[str, Any]]) -> tuple[Regroup, ...]:
    return tuple(each if isinstance(each, Regroup) else from_json(Regroup, each) for each in steps)


def _options(options: ReadOptions | Mapping[str, Any]) -> ReadOptions:
    return options if isinstance(options, ReadOptions) else from_json(ReadOptions, options)


@frozen(eq=False)
class Prepared:
    """One outcome, ready for the method. `dataset` holds the columns used, after preprocessing."""

    outcome: str
    dataset: Dataset
    sample: Sample
    notices: tuple[Notice, ...]


@frozen(kw_only=True)
class Preparation:
    """How to read a file, and what to exclude, bin and regroup, in that order."""

    options: ReadOptions = field(factory=ReadOptions, converter=_options)
    bins: tuple[Bins, ...] = field(default=(), converter=_bins)
    regroupings: tuple[Regroup, ...] = field(default=(), converter=_regroupings)
    exclude: tuple[str, ...] = field(default=(), converter=texts)

    def to_dict(self) -> dict[str, Any]:
        """The preparation as JSON values."""
        return dict(json_values(asdict(self)))

    @classmethod
    def from_dict(cls, content: Mapping[str, Any]) -> "Preparation":
        """The preparation that `to_dict` gave."""
        return from_json(cls, content)

    def apply(self, dataset: Dataset, outcomes: str | Iterable[str] = ()) -> tuple[Prepared, ...]:
        """Prepare each outcome; by default the last column. No outcome is a feature for another."""
        excluded = list(dict.fromkeys(map(dataset.resolve, self.exclude)))
        names = list(dict.fromkeys(map(dataset.resolve, texts(outcomes))))
        given = bool(names)
        names = names or [name for name in dataset.names if name not in excluded][-1:]
        if not names:
            raise DataError("Every column is excluded. Keep an outcome and a feature.")
        steps: list[Bins | Regroup] = [*self.bins, *self.regroupings]
        steps = [evolve(step, column=dataset.resolve(step.column)) for step in steps]
        for name in (*names, *(step.column for step in steps)):
            if name in excluded:
                raise ParameterError(f"{name!r} is both excluded and used. Choose one.")
        binned = [step.column for step in steps if isinstance(step, Bins)]
        if twice := [name for name in binned if binned.count(name) > 1]:
            raise ParameterError(f"{twice[0]!r} is binned twice. Choose one way.")
        if len(dataset.names) == 1:
            raise DataError(
                f"The table has only one column, {quoted(names[0])}, and so no features. "
                "If a text file's cells were not split, name its delimiter with --delimiter."
            )
        prepared = []
        for outcome in names:
            used = dataset.without({*excluded, *names} - {outcome})
            decisions = (
                Decision("outcome", outcome, given),
                Decision("exclude", excluded, bool(excluded)),
            )
            used = evolve(used, decisions=used.decisions + decisions)
            # The outcome comes first, since a supervised cut must see its final levels.
            for step in sorted(steps, key=lambda step: step.column != outcome):
                if step.column in used.names:
                    used = step.apply(used, outcome)
            prepared.append(Prepared(outcome, used, *named_sample(used, outcome)))
        return tuple(prepared)


def prepare(
    path: PathLike,
    preparation: Preparation | None = None,
    outcomes: str | Iterable[str] = (),
    progress: Progress | None = None,
) -> tuple[Prepared, ...]:
    """Read a file and prepare each outcome, as the command line does."""
    preparation = preparation or Preparation()
    return preparation.apply(read_file(path, preparation.options, progress), outcomes)
