"""Calling the selectors that users give to a comparison."""

import inspect
from collections.abc import Callable, Iterable, Mapping, Set
from numbers import Integral
from typing import Any

import numpy as np

from casmi_ref.data.preparation.missing import apply_missing_rule
from casmi_ref.errors import ParameterError
from casmi_ref.method.table import Columns, Sample
from casmi_ref.settings import METHODS, Settings

Selector = Callable[..., Any]
Selectors = Mapping[str, Selector] | Iterable[Selector] | Selector | None


def named_selectors(given: Selectors) -> dict[str, Selector]:
    """The selectors by name. One that comes without a name takes its function's."""
    if isinstance(given, Mapping):
        pairs = [(str(name), selector) for name, selector in given.items()]
    else:
        listed = () if given is None else given if isinstance(given, Iterable) else [given]
        pairs = [(getattr(each, "__name__", type(each).__name__), each) for each in listed]
    taken = {*METHODS, "calibrated"}
    for name, selector in pairs:
        if not callable(selector):
            raise ParameterError(
                f"A selector must be a function of X and y, not {selector!r}. For an estimator of "
                "scikit-learn, give lambda X, y: estimator.fit(X, y).get_support()."
            )
        if name in taken:
            raise ParameterError(f"Two methods are named {name!r}. Name yours in a mapping.")
        taken.add(name)
    return dict(pairs)


def columns_chosen(
    name: str, selector: Selector, train: Sample, settings: Settings, size: int
) -> Columns:
    """The included features, then those that the selector picks from the training rows."""
    wants_size = _wants_size(selector)
    if train.outcome.min() == train.outcome.max() or (wants_size and not size):
        return ()
    sample = apply_missing_rule(train, settings.missing)[0]
    X, y = sample.features.T.astype(np.int64), sample.outcome.astype(np.int64)
    answer = selector(X, y, size) if wants_size else selector(X, y)
    included = map(train.names.index, settings.include)
    return tuple(dict.fromkeys([*included, *_columns(name, answer, train.names)]))


def _wants_size(selector: Selector) -> bool:
    """Whether it needs a third argument, which is the reference's number of features."""
    try:
        inspect.signature(selector).bind(None, None)
    except TypeError:
        return True
    except ValueError:  # Some compiled functions have no signature.
        pass
    return False


def _columns(name: str, answer: Any, features: tuple[str, ...]) -> list[int]:
    answer = getattr(answer, "indices", answer)
    is_list = isinstance(answer, Iterable) and not isinstance(answer, str)
    items = list(answer) if is_list else [answer]
    is_flag = [isinstance(item, bool | np.bool_) for item in items]
    if len(items) == len(features) and all(is_flag):
        return np.flatnonzero(items).tolist()
    column_of: dict[Any, int] = {feature: x for x, feature in enumerate(features)}
    column_of |= {x: x for x in range(len(features))}
    for item, flag in zip(items, is_flag, strict=True):
        if flag or not isinstance(item, str | Integral) or item not in column_of:
            raise ParameterError(
                f"The selector {name!r} returned {item!r}. Return positions from 0 to "
                f"{len(features) - 1}, names of features, or True or False for every feature."
            )
    columns = [column_of[item] for item in items]
    return sorted(columns) if isinstance(answer, Set) else columns
