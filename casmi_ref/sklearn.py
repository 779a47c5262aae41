"""CASMI selection, binning and regrouping as scikit-learn transformers."""

import warnings
from collections.abc import Iterable, Mapping, Sequence, Set
from typing import Any, Self

import numpy as np
from attrs import evolve, fields
from numpy.typing import NDArray

from casmi_ref.common.errors import DataError, ParameterError
from casmi_ref.common.notices import is_unsafe, most_serious_first
from casmi_ref.data import Bins, Dataset, Regroup, as_dataset
from casmi_ref.data.dataset import ColumnLike, TableLike
from casmi_ref.data.formats.series import library
from casmi_ref.data.labels import EXACT_INTEGERS, column_values
from casmi_ref.data.preparation.advice import survival_times
from casmi_ref.data.preparation.cohort import MissingRule
from casmi_ref.data.preparation.inputs import SURVIVAL_REFUSAL, outcome_column
from casmi_ref.data.preparation.rules import expand_rules, with_rules
from casmi_ref.method.baselines import Estimator
from casmi_ref.selection.select import select
from casmi_ref.selection.settings import Engine, Fill, Include, Method, Settings

try:
    from sklearn import get_config
    from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
    from sklearn.feature_selection import SelectorMixin
    from sklearn.utils import Tags
    from sklearn.utils.validation import check_array, check_is_fitted, validate_data
except ImportError as error:
    raise ImportError(
        'casmi_ref.sklearn needs scikit-learn. Install it with: pip install "casmi-ref[sklearn]"'
    ) from error

__all__ = ["CasmiPreprocessor", "CasmiSelector", "CasmiWarning"]

_DEFAULTS = {each.name: each.default for each in fields(Settings)}
_NOTHING_SELECTED = (
    "nothing_selected: CASMI found no feature that says enough about the outcome, so the next step "
    "of a pipeline gets no columns. To always get some, set n_features=1 (or more) with alpha=1, "
    "or name them in include=[...]. If the features are measurements, set auto=True."
)


class CasmiWarning(UserWarning):
    """The selection is empty, or unsafe to use.

    The message starts with a notice's code, by which you can filter the warning.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings():
    ...     warnings.filterwarnings("ignore", "nothing_selected", CasmiWarning)
    ...     CasmiSelector().fit([["a"], ["a"]], [0, 1]).order_.tolist()
    []
    """


def _as_table(X: Any) -> Any:
    """Pass a data frame through. Make anything else a 2-D array, without converting values."""
    if isinstance(X, Dataset | Mapping) and not hasattr(X, "toarray"):
        raise DataError("scikit-learn takes an array or a data frame. Make a frame of X first.")
    if hasattr(X, "columns"):
        return X
    if isinstance(X, np.ma.MaskedArray):
        X = X.tolist()
    if isinstance(X, list | tuple):
        X = np.array(X, dtype=object)
        if all(type(value) is float for value in X.flat):
            X = X.astype(float)
    return check_array(X, ("csr", "csc"), dtype=None, ensure_all_finite=False)


def _output(transformer: object) -> str:
    """Tell what `transform` is to return: "default", "pandas" or "polars"."""
    chosen = getattr(transformer, "_sklearn_output_config", {})
    return str(chosen.get("transform", get_config()["transform_output"]))


def _with_label_tags(tags: Tags) -> Tags:
    tags.input_tags.allow_nan = tags.input_tags.categorical = tags.input_tags.string = True
    tags.input_tags.sparse = True
    return tags


class CasmiSelector(SelectorMixin, BaseEstimator):  # type: ignore[misc]
    """Select features by CASMI, as a step of a pipeline.

    It accepts text and missing values without any encoding. `transform` returns the selected
    columns unchanged and in the order of X. The bins that `auto` makes are used only to select.

    Parameters
    ----------
    alpha, u, n_features, missing, method, estimator, fill, max_features, max_score
        The settings of the paper's method, which `casmi_ref.Settings` describes.
    calibrated, seed, include, auto, engine
        The other settings. Whatever `auto` learns, it learns from the rows given to `fit`.

    Attributes
    ----------
    selection_ : Selection
        The whole result, with its notices.
    order_ : array of int
        The positions of the selected columns, in the order of their selection.
    step_scores_ : array of float
        The score after each of those steps.
    scores_ : array of float
        Each column's score on its own, or NaN if it was not a candidate at the first step.
    pvalues_ : array of float
        Each column's p-value in the screen; NaN where it was not screened.

    Warns
    -----
    CasmiWarning
        If nothing is selected, or a notice makes the selection unsafe to use.

    See Also
    --------
    casmi_ref.select : Select features outside a pipeline.
    CasmiPreprocessor : Bin and regroup by rules of your own.

    Examples
    --------
    >>> X = [[age, ward] for age in range(40, 80, 2) for ward in "ab"]
    >>> y = [age > 60 or age % 10 == 0 for age, _ in X]
    >>> CasmiSelector(auto=True).fit(X, y).get_feature_names_out().tolist()
    ['x0']
    """

    def __init__(
        self,
        *,
        alpha: float = 0.1,
        u: float = 1.0,
        n_features: int | None = None,
        missing: MissingRule = "category",
        method: Method = "casmi",
        estimator: Estimator | None = None,
        fill: Fill | None = None,
        max_features: int | None = None,
        max_score: float | None = None,
        calibrated: bool = False,
        seed: int = 0,
        include: Include | None = (),
        auto: bool = False,
        engine: Engine = "fast",
    ) -> None:
        # scikit-learn wants the parameters stored as they are given, and checked only in `fit`.
        self.alpha = alpha
        self.u = u
        self.n_features = n_features
        self.missing = missing
        self.method = method
        self.estimator = estimator
        self.fill = fill
        self.max_features = max_features
        self.max_score = max_score
        self.calibrated = calibrated
        self.seed = seed
        self.include = include
        self.auto = auto
        self.engine = engine

    def __setstate__(self, state: dict[str, object]) -> None:
        super().__setstate__(_DEFAULTS | state)  # An older pickle lacks the newer settings.

    def fit(self, X: TableLike, y: ColumnLike) -> Self:
        """Select among the columns of X for the outcome y.

        Parameters
        ----------
        X : array, sparse matrix, list of rows or data frame
            The features.
        y : array, list or series
            The outcome's values.

        Returns
        -------
        CasmiSelector
            This selector, fitted.

        Raises
        ------
        DataError
            If the data cannot be used, as when y has only one level or holds survival times.
        ParameterError
            If a setting is out of range, or conflicts with another.

        See Also
        --------
        casmi_ref.select : Make the same selection outside a pipeline.

        Examples
        --------
        >>> X = [["a", "u"], ["a", "v"], ["b", "u"], ["b", "v"]] * 5
        >>> CasmiSelector().fit(X, [0, 1] * 8 + [1, 1, 0, 0]).selection_.selected
        ('x1',)
        """
        X = _as_table(X)
        validate_data(self, X, y, skip_check_array=True)
        if isinstance(y, str):
            raise DataError("y must hold the outcome's values here, not the name of a column.")
        if X.shape[0] == 1:
            raise DataError("X has only 1 sample. Give at least two, with different outcomes.")
        dataset = as_dataset(X)
        if survival_times(outcome_column(X, dataset, y).levels):
            raise DataError(SURVIVAL_REFUSAL)
        self.selection_ = selection = select(dataset, y, **self.get_params(deep=False))
        # Look up positions by name. `selection.indices` would not count the columns that `auto`
        # left out.
        self.order_ = np.array(list(map(dataset.names.index, selection.selected)), np.intp)
        self.step_scores_ = np.array([step.score for step in selection.steps])
        first = selection.steps[0] if selection.steps else selection.rejected
        self.scores_ = _by_column(dict(first.candidates.items()) if first else {}, dataset.names)
        p_values = {entry.feature: entry.p_value for entry in selection.screen}
        self.pvalues_ = _by_column(p_values, dataset.names)
        for notice in most_serious_first(selection.notices):
            if is_unsafe(notice, selection.selected):
                warnings.warn(f"{notice.code}: {notice.summary}", CasmiWarning, stacklevel=2)
        if not selection.selected:
            warnings.warn(_NOTHING_SELECTED, CasmiWarning, stacklevel=2)
        return self

    def transform(self, X: TableLike) -> Any:
        """Return the selected columns of X, with their values unchanged.

        Parameters
        ----------
        X : array, sparse matrix, list of rows or data frame
            A table with the same columns as in `fit`.

        Returns
        -------
        array, sparse matrix or data frame
            The selected columns, in the order of X. Use `set_output` to get a data frame.

        Raises
        ------
        sklearn.exceptions.NotFittedError
            If `fit` has not been called.
        ValueError
            If the columns of X differ from those in `fit`.

        See Also
        --------
        fit : Select the columns.

        Examples
        --------
        >>> X = [["a", "u"], ["a", "v"], ["b", "u"], ["b", "v"]] * 5
        >>> CasmiSelector().fit(X, [0, 1] * 8 + [1, 1, 0, 0]).transform([["a", "v"]]).tolist()
        [['v']]
        """
        check_is_fitted(self)
        table, output = _as_table(X), _output(self)
        positions = self.get_support(indices=True).tolist()
        if library(table) == "polars":
            validate_data(self, table, skip_check_array=True, reset=False)
            selected = _polars_columns(table, positions, output)
        elif library(table) == "pyarrow" and output != "default":
            # scikit-learn would make the frame from an array of floats, which rounds large codes.
            validate_data(self, table, skip_check_array=True, reset=False)
            columns = table.select(positions)
            return columns.to_pandas(integer_object_nulls=True) if output == "pandas" else columns
        else:
            # Without the cast, scikit-learn may try to make floats of every column.
            is_mixed = hasattr(table, "iloc") and output == "default" and len(set(table.dtypes)) > 1
            selected = super().transform(table.astype(object) if is_mixed else table)
        if hasattr(table, "columns") and isinstance(selected, np.ndarray):
            return _with_exact_integers(selected, table, positions)
        return selected

    def _get_support_mask(self) -> NDArray[np.bool_]:
        check_is_fitted(self)
        return np.isin(np.arange(self.n_features_in_), self.order_)

    def __sklearn_tags__(self) -> Tags:
        tags = _with_label_tags(super().__sklearn_tags__())
        tags.target_tags.required = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags


def _polars_columns(X: Any, positions: list[int], output: str) -> Any:
    """Take columns of a polars frame. scikit-learn would first cast them all to one type."""
    columns = X.select([X.columns[position] for position in positions])
    if output == "polars":
        return columns
    if len(set(columns.dtypes)) == 1 and columns.dtypes[0].is_numeric():
        return columns.to_numpy()
    table = np.empty((X.height, len(positions)), object)
    for place, column in enumerate(columns):
        table[:, place] = np.fromiter(column, object, X.height)
    return table


def _with_exact_integers(selected: NDArray[Any], frame: Any, positions: list[int]) -> NDArray[Any]:
    """Restore integers from 2^53 up, which lose digits when a frame's column becomes floats.

    That happens, for example, to a column of integers that has a missing value.
    """
    if selected.dtype.kind not in "fO":
        return selected
    for place, position in enumerate(positions):
        cells = selected[:, place]
        if cells.dtype.kind == "O":
            cells = np.array([cell if isinstance(cell, float) else 0.0 for cell in cells])
        if (abs(cells) >= EXACT_INTEGERS).any():
            is_pandas = hasattr(frame, "iloc")
            column = frame.iloc[:, position].astype(object) if is_pandas else list(frame)[position]
            for row, value in enumerate(column_values(column)):
                if type(value) is int:
                    selected = selected.astype(object, copy=False)
                    selected[row, place] = value
    return selected


def _by_column(values: Mapping[str, float], names: Iterable[str]) -> NDArray[np.float64]:
    return np.array([values.get(name, np.nan) for name in names])


def _polars_frame(table: NDArray[np.object_], names: Sequence[str], texts: Set[str]) -> Any:
    """Make a polars frame with a type for each column, which polars cannot infer from objects."""
    import polars as pl

    columns = [
        pl.Series(name, column.tolist(), pl.String if name in texts else None, strict=False)
        for name, column in zip(names, table.T, strict=True)
    ]
    return pl.DataFrame(columns)


class CasmiPreprocessor(OneToOneFeatureMixin, TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """Bin and regroup columns by `rules`, a list of `Bins` and `Regroup`, learnt in `fit`.

    In a pipeline, each fold's cut points then come from its training rows alone. A column with a
    rule comes out as text, and other columns keep their labels. Missing values become NaN, or null
    in polars.

    Parameters
    ----------
    rules : list of Bins and Regroup
        They are applied in this order.

    Attributes
    ----------
    rules_ : tuple
        The rules, with their cut points and kept levels.
    notices_ : tuple of Notice
        What was done to the training rows, with the coverage before and after.

    See Also
    --------
    CasmiSelector : Select features, as the next step.

    Examples
    --------
    >>> CasmiPreprocessor([Bins("x0", "width", 2)]).fit([[20], [60]]).transform([[45]]).tolist()
    [['(40, inf)']]
    """

    def __init__(self, rules: Sequence[Bins | Regroup] = ()) -> None:
        self.rules = rules

    def fit(self, X: TableLike, y: ColumnLike | None = None) -> Self:
        """Learn the cut points, and the levels to keep, from X.

        Parameters
        ----------
        X : array, sparse matrix, list of rows or data frame
            The training rows.
        y : array, list or series, optional
            The outcome's values. Only a supervised cut needs them.

        Returns
        -------
        CasmiPreprocessor
            This preprocessor, fitted.

        Raises
        ------
        DataError
            If a rule names an unknown column, or asks to bin a column that is not numeric.
        ParameterError
            If `rules` is not a list of `Bins` and `Regroup`.

        See Also
        --------
        transform : Apply the rules that were learnt.

        Examples
        --------
        >>> CasmiPreprocessor([Bins("x0", "width", 2)]).fit([[20], [60]]).rules_[0].cuts
        (40.0,)
        """
        X = _as_table(X)
        validate_data(self, X, skip_check_array=True)
        rules = self.rules
        if not (isinstance(rules, Sequence) and all(isinstance(r, Bins | Regroup) for r in rules)):
            raise ParameterError(f"rules must be a list of Bins and Regroup, not {rules!r}.")
        dataset = as_dataset(X)
        if y is not None and any(getattr(rule, "method", "") == "supervised" for rule in rules):
            y = outcome_column(X, dataset, y).labels()
        dataset, self.rules_ = with_rules(dataset, expand_rules(rules, dataset), y)
        self.notices_, self._names = dataset.notices, dataset.names
        return self

    def transform(self, X: TableLike) -> Any:
        """Bin and regroup X by the rules that `fit` learnt.

        Parameters
        ----------
        X : array, sparse matrix, list of rows or data frame
            A table with the same columns as in `fit`.

        Returns
        -------
        array or data frame
            Every column of X, after the rules. Use `set_output` to get a data frame.

        Raises
        ------
        sklearn.exceptions.NotFittedError
            If `fit` has not been called.
        ValueError
            If the columns of X differ from those in `fit`, or a column to be binned is not numeric.

        See Also
        --------
        fit : Learn the rules.

        Examples
        --------
        >>> pooling = CasmiPreprocessor([Regroup("x0", min_count=2)]).fit([["a"], ["a"], ["b"]])
        >>> pooling.transform([["a"], ["z"]]).tolist()
        [['a'], ['(rare)']]
        """
        check_is_fitted(self)
        X = _as_table(X)
        validate_data(self, X, skip_check_array=True, reset=False)
        dataset = with_rules(evolve(as_dataset(X), names=self._names), self.rules_)[0]
        changed = {dataset.resolve(rule.column) for rule in self.rules_}
        is_polars = _output(self) == "polars"
        missing = None if is_polars else np.nan
        table = np.empty((dataset.n_rows, len(dataset.names)), object)
        for index, (name, levels) in enumerate(zip(dataset.names, dataset.levels, strict=True)):
            # scikit-learn's encoders refuse a column that mixes numbers with text.
            labels = map(str, levels) if name in changed else levels
            table[:, index] = np.fromiter([*labels, missing], object)[dataset.codes[index]]
        return _polars_frame(table, dataset.names, changed) if is_polars else table

    def __sklearn_tags__(self) -> Tags:
        tags = _with_label_tags(super().__sklearn_tags__())
        tags.transformer_tags.preserves_dtype = []
        return tags
