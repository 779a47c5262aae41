"""What the three studies share: checking their sizes, and cutting replicates into tasks."""

from collections.abc import Iterable
from itertools import pairwise

from casmi_ref.common.errors import ParameterError, checked_whole

# In a smaller sample the outcome could have a single level.
_LEAST_SIZE = 10
_GREATEST_SIZE = 1_000_000
_ROWS_A_TASK = 2_000_000


def checked_sizes(sizes: Iterable[int]) -> tuple[int, ...]:
    """The different sample sizes, rising."""
    given = list(sizes) if isinstance(sizes, Iterable) and not isinstance(sizes, str) else []
    if not given:
        raise ParameterError(f"sizes must list sample sizes, such as [300, 500], not {sizes!r}.")
    checked = sorted({checked_whole("A sample size", n, _LEAST_SIZE) for n in given})
    if checked[-1] > _GREATEST_SIZE:
        raise ParameterError(f"A sample size can be {_GREATEST_SIZE:,} at most, not {checked[-1]}.")
    return tuple(checked)


def spans(replicates: int, n: int, most: int) -> list[tuple[int, int]]:
    """The first replicate of each task, and the first of the next. Large samples get fewer."""
    return list(pairwise([*range(0, replicates, min(most, _ROWS_A_TASK // n)), replicates]))
