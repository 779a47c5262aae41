"""CASMI selection, binning and regrouping as scikit-learn transformers."""

from collections.abc import Iterable, Mapping, Sequence
from inspect import signature
from typing import Any, Self

import numpy as np
from attrs import evolve, fields
from numpy.typing import NDArray

from casmi_ref.api import select
from casmi_ref.data import Bins, Dataset, Regroup, as_dataset
from casmi_ref.data.preparation.samples import outcome_column
from casmi_ref.errors import DataError, ParameterError
from casmi_ref.settings import Settings, takes_settings

try:
    from sklearn import get_config
    from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
    from sklearn.feature_selection import SelectorMixin
    from sklearn.utils.validation import check_array, check_is_fitted, validate_data
except ImportError as error:
    raise ImportError(
        'casmi_ref.sklearn needs scikit-learn. Install it with: pip install "casmi-ref[sklearn]"'
    ) from error

__all__ = ["CasmiPreprocessor", "CasmiSelector"]

_DEFAULTS = {each.name: each.default for each in fields(Settings)}


def _as_table(X: Any) -> Any:
    """A data frame as it is, or else a 2-D array in which no value has changed its kind."""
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
    return check_array(X, dtype=None, ensure_all_finite=False)


def _with_label_tags(tags: Any) -> Any:
    tags.input_tags.allow_nan = tags.input_tags.categorical = tags.input_tags.string = True
    return tags


class CasmiSelector(SelectorMixin, BaseEstimator):  # type: ignore[misc]
    """Select features by CASMI. The parameters are those of `casmi_ref.Settings`.

    Text and missing values are taken as they are. `transform` keeps the columns in their own order.

    Attributes:
        selection_: The whole `Selection`, with its notices.
        order_: The positions of the selected columns, in the order of their selection.
        step_scores_: The score after each of those steps.
        scores_: Each column's score alone; NaN where it was no candidate at the first step.
        pvalues_: Each column's p-value in the screen; NaN where there was no screen.
    """

    @takes_settings
    def __init__(self, **settings: Any) -> None:
        # scikit-learn wants the parameters stored as they are given, and checked only in `fit`.
        signature(self.__init__).bind(**settings)  # type: ignore[misc]
        for name, value in (_DEFAULTS | settings).items():
            setattr(self, name, value)

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(_DEFAULTS | state)  # An older pickle lacks the newer settings.

    def fit(self, X: Any, y: Any) -> Self:
        """Select among the columns of X for the outcome y."""
        X = _as_table(X)
        validate_data(self, X, y, skip_check_array=True)
        if isinstance(y, str):
            raise DataError("y must hold the outcome's values here, not the name of a column.")
        if X.shape[0] == 1:
            raise DataError("X has only 1 sample. Give at least two, with different outcomes.")
        self.selection_ = selection = select(X, y, **self.get_params(deep=False))
        self.order_ = np.array(selection.indices, np.intp)
        self.step_scores_ = np.array([step.score for step in selection.steps])
        first = selection.steps[0] if selection.steps else selection.rejected
        self.scores_ = _by_column(first.candidates if first else {}, selection.features)
        p_values = {entry.feature: entry.p_value for entry in selection.screen}
        self.pvalues_ = _by_column(p_values, selection.features)
        return self

    def transform(self, X: Any) -> Any:
        """The selected columns of X."""
        check_is_fitted(self)
        X = _as_table(X)
        chosen = getattr(self, "_sklearn_output_config", {})
        output = chosen.get("transform", get_config()["transform_output"])
        if hasattr(X, "iloc") and output == "default" and len(set(X.dtypes)) > 1:
            X = X.astype(object)  # or scikit-learn may try to make floats of every column
        return super().transform(X)

    def _get_support_mask(self) -> NDArray[np.bool_]:
        check_is_fitted(self)
        return np.isin(np.arange(self.n_features_in_), self.order_)

    def __sklearn_tags__(self) -> Any:
        tags = _with_label_tags(super().__sklearn_tags__())
        tags.target_tags.required = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags


def _by_column(values: Mapping[str, float], names: Iterable[str]) -> NDArray[np.float64]:
    return np.array([values.get(name, np.nan) for name in names])


class CasmiPreprocessor(OneToOneFeatureMixin, TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """Bin and regroup columns by `rules`, a list of `Bins` and `Regroup`, learnt in `fit`.

    In a pipeline, each fold's cut points so come from its training rows alone. The columns named
    come out as text, the others as their labels, and every missing value as NaN.

    Attributes:
        rules_: The rules, with their cut points and kept levels.
        notices_: What was done to the training rows, with the coverage before and after.
    """

    def __init__(self, rules: Sequence[Bins | Regroup] = ()) -> None:
        self.rules = rules

    def fit(self, X: Any, y: Any = None) -> Self:
        """Learn the cut points and the levels to keep. A supervised cut needs y."""
        X = _as_table(X)
        validate_data(self, X, skip_check_array=True)
        rules = self.rules
        if not (isinstance(rules, Sequence) and all(isinstance(r, Bins | Regroup) for r in rules)):
            raise ParameterError(f"rules must be a list of Bins and Regroup, not {rules!r}.")
        dataset, fitted = as_dataset(X), []
        if y is not None and any(getattr(rule, "method", "") == "supervised" for rule in rules):
            y = outcome_column(X, dataset, y).labels()
        for rule in rules:
            fitted.append(rule.fit(dataset, y))
            dataset = fitted[-1].apply(dataset)
        self.rules_, self.notices_, self._names = tuple(fitted), dataset.notices, dataset.names
        return self

    def transform(self, X: Any) -> NDArray[np.object_]:
        """X with the learnt rules applied."""
        check_is_fitted(self)
        X = _as_table(X)
        validate_data(self, X, skip_check_array=True, reset=False)
        dataset = evolve(as_dataset(X), names=self._names)
        for rule in self.rules_:
            dataset = rule.apply(dataset)
        changed = {dataset.resolve(rule.column) for rule in self.rules_}
        table = np.empty((dataset.n_rows, len(dataset.names)), object)
        for index, (name, levels) in enumerate(zip(dataset.names, dataset.levels, strict=True)):
            # scikit-learn's encoders refuse a column that mixes numbers with text.
            labels = [*(map(str, levels) if name in changed else levels), np.nan]
            table[:, index] = np.fromiter(labels, object)[dataset.codes[index]]
        return table

    def __sklearn_tags__(self) -> Any:
        tags = _with_label_tags(super().__sklearn_tags__())
        tags.transformer_tags.preserves_dtype = []
        return tags
