"""Encoding many columns of a few short texts in bulk, with no hashing of each cell.

A cell's *key* is some integers that only equal cells share: a text's length and bytes, or an
object's address. Comparing all keys with one column's first, second, ... distinct key is much
quicker than a hash table while there are few of them.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from casmi_ref.method.table import MISSING, Codes

_BLOCK_CELLS = 1 << 16
_MOST_VALUES = 16
_LONGEST_TEXT = 24  # In bytes. Hashing is quicker for longer texts.
_WORD = 8

Keys = list[NDArray[Any]]  # Each has a row for each column.


@frozen(eq=False)
class Block:
    """Some columns' codes, and for each the values that they stand for, or None if it is undone."""

    codes: Codes
    values: list[tuple[Any, ...] | None]


def text_blocks(kind: str, columns: Sequence[Any]) -> Iterator[tuple[slice, Block]]:
    """Codes for columns of one kind: "objects", "unicode", "arrow" or "categories"."""
    width = max(1, _BLOCK_CELLS // len(columns[0]))
    for start in range(0, len(columns), width):
        places = slice(start, start + width)
        if block := _ENCODERS[kind](columns[places]):
            yield places, block


def renumbered(codes: Codes, new_codes: Sequence[Sequence[int]]) -> Codes:
    """The codes in which each column's code i has become its `new_codes[i]`."""
    table = np.array(new_codes, np.int8)
    result = np.zeros_like(codes)
    for code in range(table.shape[1]):
        result += (codes == code).view(np.int8) * table[:, code, np.newaxis]
    return result


def _by_keys(keys: Keys, values_at: Callable[[NDArray[np.intp]], list[list[Any]]]) -> Block:
    """Number each column's distinct keys in the order in which they first occur."""
    columns = np.arange(len(keys[0]))
    codes = np.zeros(keys[0].shape, np.int8)
    unmatched = np.ones(keys[0].shape, np.bool_)
    firsts = [np.zeros(len(columns), np.intp)]
    while True:
        differs = keys[0] != keys[0][columns, firsts[-1], np.newaxis]
        for key in keys[1:]:
            differs |= key != key[columns, firsts[-1], np.newaxis]
        unmatched &= differs
        first = unmatched.argmax(axis=1)  # A column that is finished gives its first row again.
        if len(firsts) == _MOST_VALUES or not first.any():
            break
        codes += unmatched.view(np.int8)
        firsts.append(first)
    rows = zip(values_at(np.array(firsts).T), first.tolist(), strict=True)
    return Block(codes, [None if undone else tuple(values) for values, undone in rows])


def _from_objects(columns: Sequence[NDArray[np.object_]]) -> Block:
    # An array of objects holds their addresses, and equal texts are mostly one object.
    addresses = np.frombuffer(b"".join([each.tobytes() for each in columns]), np.uintp)
    return _by_keys(
        [addresses.reshape(len(columns), -1)],
        lambda rows: [each[r].tolist() for each, r in zip(columns, rows, strict=True)],
    )


def _from_unicode(columns: Sequence[NDArray[np.str_]]) -> Block | None:
    texts = np.array(columns)
    if not 0 < texts.itemsize // 4 <= _LONGEST_TEXT:
        return None
    words = texts.view(np.uint32 if texts.itemsize % _WORD else np.uint64).reshape(*texts.shape, -1)
    return _by_keys(
        list(np.ascontiguousarray(np.moveaxis(words, 2, 0))),
        lambda rows: np.take_along_axis(texts, rows, axis=1).tolist(),
    )


def _from_categories(columns: Sequence[Any]) -> Block:
    """Categorical columns of pandas, with their values in the order in which they first occur."""

    def values_at(rows: NDArray[np.intp]) -> list[list[Any]]:
        found = []
        for column, used in zip(columns, np.take_along_axis(codes, rows, 1).tolist(), strict=True):
            categories = column.categories.array
            as_arrow = getattr(categories, "__arrow_array__", None)
            is_text = as_arrow and categories.dtype.name.startswith("str")
            labels = as_arrow().to_pylist() if as_arrow and is_text else categories.tolist()
            found.append([None if code == MISSING else labels[code] for code in used])
        return found

    codes = np.array([column.codes for column in columns])
    return _by_keys([codes], values_at)


def _from_arrow(columns: Sequence[Any]) -> Block | None:
    """Arrow's columns of text, each of which is one run of bytes and the offsets of its cells."""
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
        keys = [lengths.astype(np.int8), *_words(content, starts[:-1], lengths, longest)]
    if texts.null_count:
        keys.append(texts.is_null().to_numpy(zero_copy_only=False))

    def values_at(rows: NDArray[np.intp]) -> list[list[Any]]:
        cells = rows + len(columns[0]) * np.arange(len(columns))[:, np.newaxis]
        values = texts.take(cells.ravel()).to_numpy(zero_copy_only=False)
        return list(values.reshape(rows.shape).tolist())

    return _by_keys([key.reshape(len(columns), -1) for key in keys], values_at)


def _words(
    content: NDArray[np.uint8], starts: NDArray[np.int64], lengths: NDArray[np.int64], longest: int
) -> Iterator[NDArray[np.uint64]]:
    """Each text's bytes, eight at a time, without those that follow its end."""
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


_ENCODERS: dict[str, Callable[[Sequence[Any]], Block | None]] = {
    "objects": _from_objects,
    "unicode": _from_unicode,
    "arrow": _from_arrow,
    "categories": _from_categories,
}
