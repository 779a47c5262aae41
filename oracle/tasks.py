"""The hook through which a caller can show progress, or run slow tasks in other processes."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeAlias

Mapper: TypeAlias = Callable[[Callable[[Any], Any], Sequence[Any]], Iterable[Any]]
"""Works like `map`: (function, tasks) -> the results, in order. Both arguments can be pickled."""
