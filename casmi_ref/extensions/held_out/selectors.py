"""Calling the selectors that users give to a comparison."""

import inspect
import pickle
import reprlib
from collections.abc import Callable, Iterable, Mapping, Set
from concurrent import futures
from copy import deepcopy
from functools import partial
from numbers import Integral
from typing import Any

import numpy as np

from casmi_ref.data.preparation.missing import apply_missing_rule
from casmi_ref.errors import ParameterError
from casmi_ref.method.table import Columns, Sample
from casmi_ref.settings import METHODS, Settings
from casmi_ref.wording.comparison import title_of

Selector = Callable[..., Any]


def named_selectors(given: Any) -> dict[str, Selector]:
    """The selectors by name. One that comes without a name takes its function's, or its type's."""
    if isinstance(given, Mapping):
        pairs = [(str(name), selector) for name, selector in given.items()]
    else:
        listed = () if given is None else given if _is_list(given) else [given]
        pairs = [(getattr(each, "__name__", type(each).__name__), each) for each in listed]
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
    name: str, selector: Selector, train: Sample, settings: Settings, size: int
) -> Columns:
    """The included features, then those that the selector picks from the training rows."""
    more, keywords = _size_argument(name, selector, size)
    if train.outcome.min() == train.outcome.max() or ((more or keywords) and not size):
        return ()
    sample = apply_missing_rule(train, settings.missing)[0]
    X, y = sample.features.T.astype(np.int64), sample.outcome.astype(np.int64)
    try:
        answer = selector(X, y, *more, **keywords)
    except Exception as error:
        gaps = ", with -1 for a missing cell" if X.min() < 0 else ""
        error.add_note(f"The selector {name!r} was given numpy arrays of integer codes{gaps}.")
        raise
    included = map(train.names.index, settings.include)
    return tuple(dict.fromkeys([*included, *_columns(name, answer, train.names)]))


def _is_list(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str)


def _as_function(selector: Any) -> Selector:
    is_estimator = hasattr(selector, "fit") and hasattr(selector, "get_support")
    if is_estimator and not isinstance(selector, type):
        return partial(_fitted_copy, selector)
    if is_estimator or not callable(selector):
        raise ParameterError(
            "A selector must be a function of X and y, or an object with fit and get_support such "
            f"as scikit-learn's SelectKBest(k=3), not {selector!r}."
        )
    function: Selector = selector
    return function


def _fitted_copy(estimator: Any, X: Any, y: Any) -> Any:
    """Each fold fits its own copy, so that none learns from another's rows."""
    copy = deepcopy(estimator)
    copy.fit(X, y)
    return copy


def _size_argument(name: str, selector: Selector, size: int) -> tuple[list[int], dict[str, int]]:
    """The reference's number of features as an argument, if the selector cannot do without it."""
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


def _columns(name: str, answer: Any, features: tuple[str, ...]) -> list[int]:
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
    items = list(answer) if _is_list(answer) else [answer]
    items = [item.item() if isinstance(item, np.generic) else item for item in items]
    if len(items) == len(features) and _is_mask(items):
        return np.flatnonzero(items).tolist()
    column_of: dict[Any, int] = {feature: x for x, feature in enumerate(features)}
    column_of |= {x: x for x in range(len(features))}
    for item in items:
        if isinstance(item, bool) or not isinstance(item, str | Integral) or item not in column_of:
            raise refusal(reprlib.repr(item))
    columns = [column_of[item] for item in items]
    if len(set(columns)) < len(columns):
        raise refusal(f"{reprlib.repr(items)}, with repeats, as if ranks or counts")
    return sorted(columns) if isinstance(answer, Set) else columns


def _is_mask(items: list[Any]) -> bool:
    """Truth values are a mask, and so are zeros and ones that repeat, as positions would not."""
    if all(isinstance(item, bool) for item in items):
        return True
    is_binary = all(isinstance(item, int | float) and item in (0, 1) for item in items)
    return is_binary and len(set(items)) < len(items)
