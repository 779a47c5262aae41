"""Encoding a matrix of small whole numbers in bulk, with no sort and no work for each column."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from casmi_ref.data.columns import Levels
from casmi_ref.method.table import MISSING, Codes

_BLOCK_CELLS = 1 << 16  # Half a megabyte of int64, so that a second look finds it in the cache.
_BAND_CELLS = 1 << 20  # A megabyte of codes, for the same reason.
_FEWEST_BAND_ROWS = 64
_LARGEST_CODE = 127

Mask = NDArray[np.bool_]
# Fills the codes of a block, and clears the flag of each column that does not fit them.
Cast = Callable[[NDArray[Any], Codes, Mask], None]


def encode_small(matrix: NDArray[Any]) -> tuple[Codes, list[Levels], list[int]]:
    """Codes and levels for a matrix with one row a column, and which columns were left undone.

    A column whose whole numbers span at most 128 is coded as its distance from its lowest.
    """
    if matrix.dtype.kind not in "iufb" or not matrix.size:
        return np.empty(matrix.shape, np.int8), [()] * len(matrix), list(range(len(matrix)))
    if matrix.dtype.kind == "f":
        with np.errstate(invalid="ignore"):
            codes, done = _as_bytes(matrix, _cast_floats)
        lowest = np.zeros(len(matrix), np.int8)
    else:
        codes, done = _as_bytes(matrix, _cast_integers)
        lowest = _count_from_lowest(matrix, codes, done)
    if matrix.dtype.kind == "b":
        return codes, [(False, True)[low:] for low in lowest.tolist()], []
    highest = codes.max(axis=1)
    if lowest.min() == lowest.max() and highest.min() == highest.max():
        shared = range(int(lowest[0]), int(lowest[0]) + int(highest[0]) + 1)
        levels: list[Levels] = [shared] * len(matrix)
    else:
        bounds = zip(lowest.tolist(), highest.tolist(), strict=True)
        levels = [range(low, low + high + 1) for low, high in bounds]
    return codes, levels, np.flatnonzero(~done).tolist()


def _as_bytes(matrix: NDArray[Any], cast: Cast) -> tuple[Codes, Mask]:
    """The matrix as bytes, read in the order in which it is stored; and which columns fit."""
    n_columns, n_rows = matrix.shape
    codes, done = np.empty(matrix.shape, np.int8), np.ones(n_columns, np.bool_)
    if abs(matrix.strides[1]) <= abs(matrix.strides[0]):
        for columns in _runs(n_columns, _BLOCK_CELLS // n_rows):
            for rows in _runs(n_rows, _BLOCK_CELLS):
                cast(matrix[columns, rows], codes[columns, rows], done[columns])
        return codes, done
    # It is stored row by row, so each band of rows is cast as it lies and then turned.
    height = max(_FEWEST_BAND_ROWS, _BAND_CELLS // n_columns // 4 * 4)
    buffer = np.empty((min(height, n_rows), n_columns), np.int8)
    for rows in _runs(n_rows, height):
        source = matrix[:, rows]
        band = buffer[: source.shape[1]]
        for part in _runs(len(band), _BLOCK_CELLS // n_columns):
            cast(source[:, part], band[part].T, done)
        _transpose(band, codes[:, rows])
    return codes, done


def _runs(length: int, step: int) -> list[slice]:
    step = max(step, 1)
    return [slice(start, start + step) for start in range(0, length, step)]


def _transpose(band: Codes, codes: Codes) -> None:
    """Write the band's transpose. Moving four rows' bytes as one word saves a third of the time."""
    packed = len(band) // 4 * 4
    words: NDArray[Any] = band[:packed].view(np.uint8)
    for size in (2, 4):
        pairs = words[1::2].astype(f"<u{size}")
        pairs *= 1 << 4 * size
        pairs |= words[::2]
        words = pairs
    codes[:, :packed].view("<u4")[:] = words.T
    codes[:, packed:] = band[packed:].T


def _cast_integers(block: NDArray[Any], codes: Codes, done: Mask) -> None:
    if not 0 <= np.bitwise_or.reduce(block, axis=None) <= _LARGEST_CODE:
        bits = np.bitwise_or.reduce(block, axis=1)
        done &= (bits >= 0) & (bits <= _LARGEST_CODE)
    codes[...] = block


def _cast_floats(block: NDArray[Any], codes: Codes, done: Mask) -> None:
    missing = np.isnan(block)
    codes[...] = block
    done &= ((codes == block) & (codes >= 0) | missing).all(axis=1)
    np.copyto(codes, MISSING, where=missing)


def _count_from_lowest(matrix: NDArray[Any], codes: Codes, done: Mask) -> NDArray[Any]:
    """Subtract each column's lowest value, so that more columns fit, and return those values."""
    widest = np.uint64 if matrix.dtype.kind == "u" else np.int64
    lowest: NDArray[Any] = codes.min(axis=1).astype(widest)
    if not done.all():
        # The cast kept each value modulo 256, which is enough where the span is small.
        rest = matrix[~done] if done.any() else matrix
        lowest[~done] = low = rest.min(axis=1)
        done[~done] = rest.max(axis=1).astype(np.uint64) - low.astype(np.uint64) <= _LARGEST_CODE
    if lowest.any():
        codes -= lowest.astype(np.int8)[:, np.newaxis]
    return lowest
