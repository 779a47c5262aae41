"""The methods of a comparison: their titles, their results, and the calls to users' selectors."""

import inspect
import pickle
import reprlib
from collections.abc import Callable, Iterable, Mapping, Set
from concurrent import futures
from copy import deepcopy
from functools import partial
from numbers import Integral
from typing import Protocol, runtime_checkable

import numpy as np
from attrs import field, frozen

from casmi_ref.common.errors import ParameterError, as_list
from casmi_ref.data.preparation.cohort import has_two_outcomes
from casmi_ref.engine.weights import Integers
from casmi_ref.method.table import Columns, Sample
from casmi_ref.selection.settings import METHODS, Settings


@runtime_checkable
class FittableSelector(Protocol):
    """A selector of scikit-learn, such as `SelectKBest`."""

    @property
    def fit(self) -> Callable[..., object]:
        """Selects from X and y."""

    @property
    def get_support(self) -> Callable[..., object]:
        """Returns a mask of the selected columns."""


# A function takes (X, y) or (X, y, k), and may return positions, names, a mask or a selector.
Selector = Callable[..., object]
GivenSelector = Selector | FittableSelector
Selectors = Mapping[str, GivenSelector] | Iterable[GivenSelector] | GivenSelector

_TITLES = {method: method.upper() for method in METHODS} | {"calibrated": "Calibrated CASMI"}


@frozen(kw_only=True)
class MethodResult:
    """How one method of a `Comparison` did on the held-out rows.

    Attributes
    ----------
    method : str
        "casmi", "calibrated", a baseline such as "jmi", or the name of a selector that was given.
    kappa, low, auc
        As in `Validation`.
    difference, difference_low, difference_high : float
        This method's kappa minus the reference method's, with a paired two-sided 95% interval.
    size : float
        The mean number of features that it selected in a fold.
    stability : float
        The mean overlap (Jaccard index) of two folds' selections, from 0 to 1.
    selections : tuple of tuples of str
        What it selected in each fold.

    Examples
    --------
    >>> from casmi_ref import compare
    >>> compare({"smoker": list("yn" * 20)}, [1, 0] * 20)["jmi"].size
    1.0
    """

    method: str
    kappa: float
    low: float
    auc: float | None
    difference: float
    difference_low: float
    difference_high: float
    size: float
    stability: float
    selections: tuple[tuple[str, ...], ...] = field(repr=False)


def title_of(method: str) -> str:
    """Return a method's name as a paper would print it."""
    return _TITLES.get(method, method)


def named_selectors(given: Selectors | None) -> dict[str, Selector]:
    """Return the selectors by name. One without a name is named after its function or class."""
    pairs: list[tuple[str, object]]
    if isinstance(given, Mapping):
        pairs = [(str(name), selector) for name, selector in given.items()]
    else:
        items = [] if given is None else as_list(given)
        pairs = [(getattr(each, "__name__", type(each).__name__), each) for each in items]
    ours = (*METHODS, "calibrated")
    taken = {*ours, *map(title_of, ours), ""}  # No two rows of the table may look alike.
    for name, _ in pairs:
        if name.strip() in taken:
            fault = f"Two methods are named {name!r}" if name.strip() else "A method has no name"
            raise ParameterError(f"{fault}. Give each of yours its own name, in a mapping.")
        taken.add(name.strip())
    return {name: _as_function(selector) for name, selector in pairs}


def check_portable(selectors: Mapping[str, Selector], executor: futures.Executor | None) -> None:
    """Refuse a selector that cannot be sent to the executor's processes."""
    if executor is None or not isinstance(executor, futures.ProcessPoolExecutor):
        return
    for name, selector in selectors.items():
        try:
            pickle.dumps(selector)
        except (pickle.PicklingError, AttributeError, TypeError) as error:
            raise ParameterError(
                f"The selector {name!r} cannot be sent to another process. Define it with def at "
                "the top of a module, or use a ThreadPoolExecutor."
            ) from error


def columns_chosen(
    name: str, selector: Selector, sample: Sample, settings: Settings, size: int
) -> Columns:
    """Return the included features, then those that the selector picks from the sample."""
    more, keywords = _size_argument(name, selector, size)
    if not has_two_outcomes(sample) or ((more or keywords) and not size):
        return ()
    X, y = sample.features.T.astype(np.int64), sample.outcome.astype(np.int64)
    try:
        answer = selector(X, y, *more, **keywords)
    except Exception as error:
        gaps = ", with -1 for a missing cell" if X.min() < 0 else ""
        error.add_note(f"The selector {name!r} was given numpy arrays of integer codes{gaps}.")
        raise
    included = map(sample.names.index, settings.include)
    return tuple(dict.fromkeys([*included, *_columns(name, answer, sample.names)]))


def _as_function(selector: object) -> Selector:
    if isinstance(selector, FittableSelector):
        if not isinstance(selector, type):
            return partial(_fitted_copy, selector)
    elif callable(selector):
        return selector
    raise ParameterError(
        "A selector must be a function of X and y, or an object with fit and get_support such "
        f"as scikit-learn's SelectKBest(k=3), not {selector!r}."
    )


def _fitted_copy(estimator: FittableSelector, X: Integers, y: Integers) -> FittableSelector:
    """Fit a copy, so that no fold learns from another fold's rows."""
    copy = deepcopy(estimator)
    copy.fit(X, y)
    return copy


def _size_argument(name: str, selector: Selector, size: int) -> tuple[list[int], dict[str, int]]:
    """Return the extra arguments and keywords with which to call a selector.

    They pass `size`, the number of features to select, only if the selector requires it.
    """
    try:
        signature = inspect.signature(selector)
    except ValueError:  # Some compiled functions have no signature.
        return [], {}
    for more, keywords in (([], {}), ([size], {}), ([], {"k": size})):
        try:
            signature.bind(None, None, *more, **keywords)
        except TypeError:
            continue
        return more, keywords
    raise ParameterError(f"The selector {name!r} takes {signature}, not (X, y) or (X, y, k).")


def _columns(name: str, answer: object, features: tuple[str, ...]) -> list[int]:
    def refusal(what: str) -> ParameterError:
        return ParameterError(
            f"The selector {name!r} returned {what}. Return positions from 0 to "
            f"{len(features) - 1}, names of features, or True or False for every feature."
        )

    if hasattr(answer, "get_support"):
        answer = answer.get_support()
    answer = getattr(answer, "indices", answer)
    if isinstance(answer, Mapping):
        raise refusal("a mapping, as if of scores")
    items = as_list(answer)
    items = [item.item() if isinstance(item, np.generic) else item for item in items]
    if len(items) == len(features) and _is_mask(items):
        return [x for x, is_chosen in enumerate(items) if is_chosen]
    column_of: dict[object, int] = {feature: x for x, feature in enumerate(features)}
    column_of |= {x: x for x in range(len(features))}
    for item in items:
        if isinstance(item, bool) or not isinstance(item, str | Integral) or item not in column_of:
            raise refusal(reprlib.repr(item))
    columns = [column_of[item] for item in items]
    if len(set(columns)) < len(columns):
        raise refusal(f"{reprlib.repr(items)}, with repeats, as if ranks or counts")
    return sorted(columns) if isinstance(answer, Set) else columns


def _is_mask(items: list[object]) -> bool:
    """Tell whether a selector returned a mask, and not column positions.

    A mask has only True and False, or only 0 and 1 with a repeat. So [0, 1] means positions.
    """
    if all(isinstance(item, bool) for item in items):
        return True
    is_binary = all(isinstance(item, int | float) and item in (0, 1) for item in items)
    return is_binary and len(set(items)) < len(items)
