"""Encoding a matrix of small whole numbers in bulk, with no sort and no work for each column."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from casmi_ref.data.columns import Levels
from casmi_ref.method.table import MISSING, Codes

_BLOCK_CELLS = 1 << 16  # half a megabyte of int64, so that a second look finds it in the cache
_BLOCK_ROWS = 128
_BLOCK_COLUMNS = 1 << 13
_LARGEST_CODE = 127


def encode_small(matrix: NDArray[Any]) -> tuple[Codes, list[Levels], list[int]]:
    """Codes and levels for a matrix with one row a column, and which columns were left undone.

    A column whose whole numbers span at most 128 is coded as its distance from its lowest.
    """
    codes = np.empty(matrix.shape, np.int8)
    if matrix.dtype.kind not in "iufb" or not matrix.size:
        return codes, [()] * len(matrix), list(range(len(matrix)))
    if matrix.dtype.kind == "f":
        done = _cast_floats(matrix, codes)
        lowest = np.zeros(len(matrix), np.int8)
    else:
        done, lowest = _cast_integers(matrix, codes)
    highest = codes.max(axis=1)
    if matrix.dtype.kind == "b":
        return codes, [(False, True)[low:] for low in lowest.tolist()], []
    bounds = zip(lowest.tolist(), highest.tolist(), strict=True)
    levels: list[Levels] = [range(low, low + high + 1) for low, high in bounds]
    return codes, levels, np.flatnonzero(~done).tolist()


def _blocks(matrix: NDArray[Any]) -> Iterator[tuple[slice, slice]]:
    n_columns, n_rows = matrix.shape
    if abs(matrix.strides[1]) <= abs(matrix.strides[0]):
        height = min(n_rows, _BLOCK_CELLS)
        width = _BLOCK_CELLS // height
    else:  # stored row by row, so long runs of a row are the quickest to read
        height, width = max(_BLOCK_ROWS, _BLOCK_CELLS // n_columns), _BLOCK_COLUMNS
    for row in range(0, n_rows, height):
        for column in range(0, n_columns, width):
            yield slice(column, column + width), slice(row, row + height)


def _cast_integers(matrix: NDArray[Any], codes: Codes) -> tuple[NDArray[np.bool_], NDArray[Any]]:
    bits = np.zeros(len(matrix), matrix.dtype)
    for columns, rows in _blocks(matrix):
        block = matrix[columns, rows]
        if not 0 <= np.bitwise_or.reduce(block, axis=None) <= _LARGEST_CODE:
            bits[columns] |= np.bitwise_or.reduce(block, axis=1)
        codes[columns, rows] = block.astype(np.int8)  # bytes are quicker to transpose
    done = (bits >= 0) & (bits <= _LARGEST_CODE)
    lowest = codes.min(axis=1).astype(np.uint64 if matrix.dtype.kind == "u" else np.int64)
    if not done.all():
        # The cast kept each value modulo 256, which is enough where the span is small.
        rest = matrix[~done] if done.any() else matrix
        lowest[~done] = low = rest.min(axis=1)
        done[~done] = rest.max(axis=1).astype(np.uint64) - low.astype(np.uint64) <= _LARGEST_CODE
    if lowest.any():
        codes -= lowest.astype(np.int8)[:, np.newaxis]
    return done, lowest


def _cast_floats(matrix: NDArray[Any], codes: Codes) -> NDArray[np.bool_]:
    done = np.ones(len(matrix), np.bool_)
    with np.errstate(invalid="ignore"):
        for columns, rows in _blocks(matrix):
            block = matrix[columns, rows]
            missing = np.isnan(block)
            cast = block.astype(np.int8)
            done[columns] &= ((cast == block) & (cast >= 0) | missing).all(axis=1)
            cast[missing] = MISSING
            codes[columns, rows] = cast
    return done
