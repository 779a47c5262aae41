"""Fast ways to encode many columns at once. Tests compare them with `series.encode_values`.

Columns of small whole numbers need no sort: a cell's code is its distance from the lowest value.

Columns of a few short texts need no hashing. A cell's *key* is some integers that only equal cells
share: a text's length and bytes, or an object's address. While a column has few distinct keys,
comparing all cells with the first, the second and so on is much quicker than a hash table.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cache
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from casmi_ref.data.columns import Levels, encode_labels
from casmi_ref.data.formats.series import AnyColumn, examine_labels, library
from casmi_ref.data.labels import label_key
from casmi_ref.method.table import MISSING, Codes

if TYPE_CHECKING:
    import pandas as pd
    import pyarrow as pa

# Cells are read twice, so they are processed in pieces that fit the processor's cache. A *band* is
# a piece made of whole rows.
_BLOCK_CELLS = 1 << 16
_BAND_CELLS = 1 << 20
_FEWEST_BAND_ROWS = 64
_LARGEST_CODE = 127
_FEWEST_TEXT_CELLS = 1 << 12
_MOST_VALUES = 16
_LONGEST_TEXT = 24  # This is in bytes. Hashing is quicker for longer texts.
_WORD = 8

_Flags = NDArray[np.bool_]
# A cast copies a block of numbers into int8 codes. It sets a column's flag to False if the column's
# values do not fit.
_Cast = Callable[[np.ndarray, Codes, _Flags], None]
# A numberer gives each distinct value of a column a code. It returns the codes of several columns,
# and each column's distinct values (None if it has too many).
_Numbered = tuple[Codes, list[tuple[object, ...] | None]]
_Numberer = Callable[[Sequence[AnyColumn]], _Numbered | None]


def encode_small_numbers(matrix: np.ndarray) -> tuple[Codes, list[Levels], list[int]]:
    """Return codes, levels, and the indices of the columns that this fast path cannot encode.

    The matrix is the table transposed. A column of integers can be encoded if they span at most 128
    values, and a column of floats if each is NaN or a whole number from 0 to 127.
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


def _as_bytes(matrix: np.ndarray, cast: _Cast) -> tuple[Codes, _Flags]:
    """Cast the matrix to int8, and mark the table columns whose values fit.

    For speed, the cells are read in the order in which they lie in memory.
    """
    n_columns, n_rows = matrix.shape
    codes, done = np.empty(matrix.shape, np.int8), np.ones(n_columns, np.bool_)
    if abs(matrix.strides[1]) <= abs(matrix.strides[0]):
        for columns in _runs(n_columns, _BLOCK_CELLS // n_rows):
            for rows in _runs(n_rows, _BLOCK_CELLS):
                cast(matrix[columns, rows], codes[columns, rows], done[columns])
        return codes, done
    # The table is stored row by row, so each band of rows is first cast and then transposed.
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
    """Write the transpose of `band` into `codes`.

    Four bytes are moved at a time, as one 32-bit integer, which saves a third of the time.
    """
    packed = len(band) // 4 * 4
    words: np.ndarray = band[:packed].view(np.uint8)
    for size in (2, 4):
        pairs = words[1::2].astype(f"<u{size}")
        pairs *= 1 << 4 * size
        pairs |= words[::2]
        words = pairs
    codes[:, :packed].view("<u4")[:] = words.T
    codes[:, packed:] = band[packed:].T


def _cast_integers(block: np.ndarray, codes: Codes, done: _Flags) -> None:
    if not 0 <= np.bitwise_or.reduce(block, axis=None) <= _LARGEST_CODE:
        bits = np.bitwise_or.reduce(block, axis=1)
        done &= (bits >= 0) & (bits <= _LARGEST_CODE)
    codes[...] = block


def _cast_floats(block: np.ndarray, codes: Codes, done: _Flags) -> None:
    missing = np.isnan(block)
    codes[...] = block
    done &= ((codes == block) & (codes >= 0) | missing).all(axis=1)
    np.copyto(codes, MISSING, where=missing)


def _count_from_lowest(matrix: np.ndarray, codes: Codes, done: _Flags) -> np.ndarray:
    """Subtract each column's lowest value, so that more columns fit, and return those values."""
    widest = np.uint64 if matrix.dtype.kind == "u" else np.int64
    lowest: np.ndarray = codes.min(axis=1).astype(widest)
    if not done.all():
        # The cast kept each value modulo 256. If a column spans at most 128, subtracting its lowest
        # value modulo 256 still gives the right codes.
        rest = matrix[~done] if done.any() else matrix
        lowest[~done] = low = rest.min(axis=1)
        done[~done] = rest.max(axis=1).astype(np.uint64) - low.astype(np.uint64) <= _LARGEST_CODE
    if lowest.any():
        codes -= lowest.astype(np.int8)[:, np.newaxis]
    return lowest


def encode_texts(columns: Mapping[int, AnyColumn], codes: Codes, levels: list[Levels]) -> set[int]:
    """Fill in the codes and levels of columns that hold a few plain texts. Return their indices."""
    groups = defaultdict[_Numberer, dict[int, AnyColumn]](dict)
    if len(columns) * codes.shape[1] >= _FEWEST_TEXT_CELLS:
        for index, column in columns.items():
            if chosen := _choose_numberer(column):
                groups[chosen[0]][index] = chosen[1]
    done, recode = set[int](), cache(_recode_texts)
    for numberer, group in groups.items():
        indices, arrays = list(group), list(group.values())
        for run in _runs(len(group), _BLOCK_CELLS // codes.shape[1]):
            block, distinct = numberer(arrays[run]) or (codes[:0], [])
            rows, new_codes = [], []
            for row, (index, values) in enumerate(zip(indices[run], distinct, strict=False)):
                with suppress(TypeError):  # A value that cannot be hashed takes the slow path.
                    if values and (recoded := recode(values)):
                        rows.append(row)
                        new_codes.append(recoded[0])
                        levels[index] = recoded[1]
            if found := [indices[run.start + row] for row in rows]:
                codes[found] = _renumber(block[rows], np.array(new_codes, np.int8))
                done.update(found)
    return done


def _choose_numberer(column: AnyColumn) -> tuple[_Numberer, AnyColumn] | None:
    """Choose a fast way to code the column. Return it with the array that it takes, or None."""
    name = type(column).__name__
    if type(column) is np.ndarray and column.ndim == 1 and column.dtype.kind in "OU":
        return _number_objects if column.dtype.kind == "O" else _number_unicode, column
    if name == "ArrowStringArray":
        return _number_arrow, column.__arrow_array__()
    if name == "ChunkedArray" and str(column.type) in ("string", "large_string"):
        return _number_arrow, column
    if name == "StringArray" and library(column) == "pandas":
        return _number_objects, np.asarray(column)
    return (_number_categories, column) if name == "Categorical" else None


def _recode_texts(values: tuple[object, ...]) -> tuple[list[int], Levels] | None:
    """Return each value's code and the levels, if all are text or missing and need no notice."""
    labels = list(map(label_key, values))
    is_text = all(label is None or type(label) is str for label in labels)
    if not is_text or examine_labels("", list(values), labels):
        return None
    new_codes, levels = encode_labels(labels)
    return new_codes[:-1].tolist(), levels


def _renumber(codes: Codes, new_codes: Codes) -> Codes:
    """Return the codes with `new_codes[j, i]` in place of the code i in column j."""
    result = np.zeros_like(codes)
    for code in range(new_codes.shape[1]):
        result += (codes == code).view(np.int8) * new_codes[:, code, np.newaxis]
    return result


def _number_keys(
    keys: list[np.ndarray], values_at: Callable[[NDArray[np.intp]], list[list[object]]]
) -> _Numbered:
    """Number each column's distinct keys in the order in which they first occur.

    Two cells are equal if they agree in every array of `keys`. Each array has a row for each column
    of the table. `values_at` returns each column's values at the given row numbers.
    """
    columns = np.arange(len(keys[0]))
    codes = np.zeros(keys[0].shape, np.int8)
    unmatched = np.ones(keys[0].shape, np.bool_)
    firsts = [np.zeros(len(columns), np.intp)]
    while True:
        differs = keys[0] != keys[0][columns, firsts[-1], np.newaxis]
        for key in keys[1:]:
            differs |= key != key[columns, firsts[-1], np.newaxis]
        unmatched &= differs
        # This finds each column's first row without a code yet, or 0 if there is none.
        first = unmatched.argmax(axis=1)
        if len(firsts) == _MOST_VALUES or not first.any():
            break
        codes += unmatched.view(np.int8)
        firsts.append(first)
    rows = zip(values_at(np.array(firsts).T), first.tolist(), strict=True)
    return codes, [None if undone else tuple(values) for values, undone in rows]


def _number_objects(columns: Sequence[NDArray[np.object_]]) -> _Numbered:
    # Compare the objects' memory addresses, since equal strings are usually the same object.
    addresses = np.frombuffer(b"".join([each.tobytes() for each in columns]), np.uintp)
    return _number_keys(
        [addresses.reshape(len(columns), -1)],
        lambda rows: [each[r].tolist() for each, r in zip(columns, rows, strict=True)],
    )


def _number_unicode(columns: Sequence[NDArray[np.str_]]) -> _Numbered | None:
    texts = np.array(columns)
    if not 0 < texts.itemsize // 4 <= _LONGEST_TEXT:
        return None
    words = texts.view(np.uint32 if texts.itemsize % _WORD else np.uint64).reshape(*texts.shape, -1)
    return _number_keys(
        list(np.ascontiguousarray(np.moveaxis(words, 2, 0))),
        lambda rows: np.take_along_axis(texts, rows, axis=1).tolist(),
    )


def _number_categories(columns: Sequence["pd.Categorical"]) -> _Numbered:
    """Number categorical columns of pandas by the codes that they already have."""

    def values_at(rows: NDArray[np.intp]) -> list[list[object]]:
        found = []
        for column, used in zip(columns, np.take_along_axis(codes, rows, 1).tolist(), strict=True):
            categories = column.categories.array
            as_arrow = getattr(categories, "__arrow_array__", None)
            is_text = as_arrow and categories.dtype.name.startswith("str")
            labels = as_arrow().to_pylist() if as_arrow and is_text else categories.tolist()
            found.append([None if code == MISSING else labels[code] for code in used])
        return found

    codes = np.array([column.codes for column in columns])
    return _number_keys([codes], values_at)


def _number_arrow(columns: Sequence["pa.ChunkedArray"]) -> _Numbered | None:
    """Code Arrow's text columns from their raw buffers: all the bytes, and each cell's offset."""
    import pyarrow as pa

    chunks = [c.chunk(0) if c.num_chunks == 1 else c.combine_chunks() for c in columns]
    wide = pa.large_string()
    texts = pa.concat_arrays([each if each.type == wide else each.cast(wide) for each in chunks])
    _, offsets, content = texts.buffers()
    starts = np.frombuffer(offsets, np.int64, len(texts) + 1)
    lengths = starts[1:] - starts[:-1]
    longest = int(lengths.max())
    if not 0 < longest <= _LONGEST_TEXT:
        return None
    content = np.frombuffer(content, np.uint8, int(starts[-1]))
    if len(content) == longest * len(texts):
        keys = list(np.ascontiguousarray(content.reshape(-1, longest).T))
    else:
        keys = [lengths.astype(np.int8), *split_words(content, starts[:-1], lengths, longest)]
    if texts.null_count:
        keys.append(texts.is_null().to_numpy(zero_copy_only=False))

    def values_at(rows: NDArray[np.intp]) -> list[list[object]]:
        cells = rows + len(columns[0]) * np.arange(len(columns))[:, np.newaxis]
        values = texts.take(cells.ravel()).to_numpy(zero_copy_only=False)
        return list(values.reshape(rows.shape).tolist())

    return _number_keys([key.reshape(len(columns), -1) for key in keys], values_at)


def split_words(
    content: NDArray[np.uint8], starts: NDArray[np.int64], lengths: NDArray[np.int64], longest: int
) -> Iterator[NDArray[np.uint64]]:
    """Yield an array for each 8 bytes of the texts, with those bytes as one integer per text.

    Bytes beyond the end of a text are 0, so equal texts give equal integers.
    """
    # Reading two aligned words and joining their parts is quicker than one unaligned read.
    aligned = np.zeros((len(content) + longest) // _WORD + 2, "<u8")
    aligned.view(np.uint8)[: len(content)] = content
    places, skipped = starts >> 3, (starts.view(np.uint64) & 7) << 3
    following = aligned.take(places, mode="wrap")
    for number in range(1, -(-longest // _WORD) + 1):
        words, following = following, aligned[number:].take(places, mode="wrap")
        words >>= skipped
        words |= following << 64 - skipped
        surplus = _WORD * number - lengths
        words <<= (surplus if longest <= _WORD else surplus.clip(0)).view(np.uint64) << 3
        yield words
