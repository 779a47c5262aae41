"""The Plan, which holds all of a user's choices, and finds the rows to be analysed.

Keywords, flags, a plan file and a stored record each become a Plan. Every analysis then goes
Dataset -> Prepared -> Cohort -> Selection -> Analysis -> Record.
"""

from attrs import evolve, field, frozen

from casmi_ref.common.errors import ParameterError
from casmi_ref.data.dataset import ColumnLike, Dataset, TableLike
from casmi_ref.data.labels import check_same_index, column_name, column_names, is_name
from casmi_ref.data.preparation.cohort import Cohort, Prepared, make_cohort
from casmi_ref.data.preparation.holdout import prepare_apart
from casmi_ref.data.preparation.inputs import OutcomeNames, with_groups, with_outcome
from casmi_ref.data.preparation.recoding import ByColumn, LabelLists, label_lists
from casmi_ref.data.preparation.steps import Preparation, checked_preparation, prepare_table
from casmi_ref.selection.settings import Settings
from casmi_ref.version import SPECIFICATION_VERSION


def _one_column(holdout: ByColumn) -> LabelLists:
    if len(lists := label_lists(holdout)) > 1:
        raise ParameterError("The separate cohort is marked by one column. Leave out the others.")
    return lists


@frozen(kw_only=True)
class Extras:
    """The further analyses to run with a selection. See `casmi_ref.analysis.EXTRAS`.

    Attributes
    ----------
    intervals : bool
        Whether to add normal intervals.
    stability : int or None
        The number of subsamples on which to repeat the selection.
    folds : int or None
        The number of folds of a cross-validation.
    min_count : int or None
        The privacy threshold of the outcome table, which hides smaller counts.
    holdout : mapping of one column to labels
        The rows with these labels are a separate cohort. They are used only to test the selection.
    """

    intervals: bool = False
    stability: int | None = None
    folds: int | None = None
    min_count: int | None = None
    holdout: LabelLists = field(default=(), converter=_one_column)


@frozen
class Plan:
    """How to prepare a table, which outcomes to select for and how, and what to add.

    With no `outcomes`, the outcome is the last column that has no other role. `specification`
    is the version of the rules to follow. Only the plan of an old record has an earlier one.
    """

    preparation: Preparation = field(default=Preparation(), converter=checked_preparation)
    outcomes: tuple[str, ...] = field(default=(), converter=column_names)
    settings: Settings = field(factory=Settings)
    extras: Extras = field(factory=Extras)
    specification: int = SPECIFICATION_VERSION

    def __attrs_post_init__(self) -> None:
        # Users can set `auto` in the preparation or in the settings, so set it in both. The
        # preparation acts on it, and the settings report it in the results.
        if self.preparation.auto != self.settings.auto:
            object.__setattr__(self, "preparation", evolve(self.preparation, auto=True))
            object.__setattr__(self, "settings", evolve(self.settings, auto=True))
        # The column that marks a separate cohort must not be a feature, so exclude it.
        if marks := [x for x, _ in self.extras.holdout if x not in self.preparation.exclude]:
            excluded = evolve(self.preparation, exclude=[*self.preparation.exclude, *marks])
            object.__setattr__(self, "preparation", excluded)

    def prepare(self, table: Dataset) -> tuple[Prepared, ...]:
        """Prepare the table for each outcome."""
        asked = self.preparation, table, self.outcomes, self.settings.include, self.specification
        holdout = self.extras.holdout
        return tuple(prepare_apart(holdout, *asked)) if holdout else prepare_table(*asked)

    def cohorts(self, table: Dataset) -> tuple[Cohort, ...]:
        """Prepare the table, and return the rows that are analysed for each outcome."""
        return tuple(make_cohort(each, self.settings.missing) for each in self.prepare(table))


def plan_call(
    X: TableLike,
    y: ColumnLike,
    preparation: Preparation | None,
    settings: Settings,
    *,
    groups: ColumnLike | None = None,
    keep_name: bool = False,
) -> tuple[Plan, Cohort]:
    """Turn the arguments of a public function into a plan, and return it with its cohort.

    If y has the same name as a column of X, it is renamed to "NAME (outcome)". With `keep_name`,
    the results show the original name.
    """
    table, names = with_outcome(X, y)
    preparation = checked_preparation(preparation)
    if is_name(groups):
        preparation = evolve(preparation, group=column_name(groups))
    elif groups is not None:
        table, group = with_groups(table, groups)
        check_same_index(X, y, groups)
        replaced = [] if preparation.group is None else [preparation.group]
        preparation = evolve(preparation, group=group, exclude=[*preparation.exclude, *replaced])
    plan = Plan(preparation, tuple(names), settings)
    (cohort,) = plan.cohorts(table)
    return plan, with_given_name(cohort, names, plan) if keep_name else cohort


def with_given_name(cohort: Cohort, names: OutcomeNames, plan: Plan) -> Cohort:
    """Restore the outcome's original name, if it was renamed to differ from a column of X.

    Under `auto` the new name stays. Users' programs look results up by name, so both cases must
    keep the name that earlier releases gave.
    """
    name = cohort.prepared.outcome if plan.preparation.auto else names[cohort.prepared.outcome]
    return evolve(cohort, sample=evolve(cohort.sample, outcome_name=name))
