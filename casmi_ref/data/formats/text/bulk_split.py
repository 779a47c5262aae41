"""Splitting simple delimited lines with NumPy, so that only distinct cells become strings.

Tests hold this equal to the csv module, which reads whatever is declined here.
"""

import re

import numpy as np
from numpy.typing import NDArray

from casmi_ref.method.table import Codes

_LONGEST_PIECE = 1 << 22
_LONGEST_CELL = 64
_WORD = 8  # The bytes of a cell are compared eight at a time, as integers.
_MASKS = np.array([(1 << 8 * n) - 1 for n in range(_WORD + 1)], np.uint64)
_MULTIPLIERS = np.array([0x9E3779B97F4A7C15, 0xC2B2AE3D27D4EB4F, 0xD6E8FEB86659FD93], np.uint64)
_SIMPLE_LINES = re.compile(r'(?:(?:"[^"\n]*+"|[^"\n]*+)\n)*+')

Words = list[NDArray[np.uint64]]


def split_in_bulk(piece: str, delimiter: str) -> tuple[list[str], Codes] | None:
    r"""Texts, and for each line and cell the index of its text; or None to decline.

    The lines must have the same number of short cells. A cell may be quoted, but may then hold
    no delimiter, line break or further quotation mark.

    >>> texts, codes = split_in_bulk('a, b\n"b",a\n', ",")
    >>> [[texts[code] for code in row] for row in codes]
    [['a', 'b'], ['b', 'a']]
    """
    if delimiter in " \0" or not delimiter.isascii() or len(piece) > _LONGEST_PIECE:
        return None
    if not piece.endswith("\n") or any(mark in piece for mark in "\0\ufeff\x1a\r"):
        return None
    data = piece.encode(errors="surrogatepass") + bytes(_LONGEST_CELL)
    chars = np.frombuffer(data, np.uint8)
    is_line_end = chars == ord("\n")
    ends = np.flatnonzero(is_line_end | (chars == ord(delimiter)))
    width, ragged = divmod(len(ends), np.count_nonzero(is_line_end))
    if ragged or width < 2 or not is_line_end[ends[width - 1 :: width]].all():
        return None
    starts = np.concatenate([[0], ends[:-1] + 1])
    lengths = ends - starts
    if (longest := int(lengths.max())) > _LONGEST_CELL:
        return None
    word_at = np.ndarray(len(data) - _WORD + 1, "<u8", data, strides=(1,))
    words = [
        word_at[offset:][starts] & _MASKS.take(lengths - offset, mode="clip")
        for offset in range(0, max(longest, 1), _WORD)
    ]
    twins = _twins(words)
    kept = np.flatnonzero(twins == np.arange(len(twins)))
    if (texts := _texts([word[kept] for word in words])) is None:
        return None
    places = np.empty(len(twins), np.intp)
    places[kept] = np.arange(len(kept))
    return texts, places.take(twins).reshape(-1, width)


def _twins(words: Words, attempt: int = 0) -> NDArray[np.intp]:
    """For each cell, an equal one that stands for it, and that stands for itself.

    Cells are hashed into a table and then compared, so a clash of hashes costs only time.
    """
    cells = np.arange(len(words[0]))
    if attempt == len(_MULTIPLIERS):
        return cells
    hashes = words[0] * _MULTIPLIERS[attempt]
    for word in words[1:]:
        hashes = (hashes ^ (hashes >> np.uint64(32)) ^ word) * _MULTIPLIERS[attempt]
    bits = len(cells).bit_length()
    slots = (hashes >> np.uint64(64 - bits)).view(np.int64)
    table = np.empty(1 << bits, np.intp)
    table[slots] = cells
    twins: NDArray[np.intp] = table.take(slots)
    clashes = np.flatnonzero(np.logical_or.reduce([word.take(twins) != word for word in words]))
    if len(clashes):
        twins[clashes] = clashes[_twins([word[clashes] for word in words], attempt + 1)]
    return twins


def _texts(words: Words) -> list[str] | None:
    """The cells as the csv module gives them, or None if their quoting is not simple."""
    line_ends = np.full(len(words[0]), ord("\n"), np.uint64)
    padded = np.stack([*words, line_ends], axis=1).astype("<u8").tobytes()
    lines = padded.translate(None, b"\0").decode(errors="surrogatepass")
    if lines.startswith(" ") or "\n " in lines:
        lines = re.sub("(?m)^ +", "", lines)
    if '"' in lines and not _SIMPLE_LINES.fullmatch(lines):
        return None
    return lines.replace('"', "").split("\n")[:-1]
