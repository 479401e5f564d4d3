"""Parse each shape of cell once, in Python, and read all the cells of that shape as one array.

A cell's shape is its text with every digit as 9, except a 0 that starts a run of digits:
`14.03.2026` has the shape `99.09.9999`. Millions of numbers or dates have a few dozen shapes.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from srcsel.core.block import Array
from srcsel.core.text import TEXT, Texts, bytes_of, mask

Span: TypeAlias = tuple[int, int]
"""Where some digits are in a cell's UTF-8 bytes."""

LONGEST = 100
"""Bytes. A longer cell is text: a date in full words, with time and zone, takes about 70."""

_NINES = re.compile(r"[1-9]|(?<=[0-9])0")
_ZERO, _NINE = ord("0"), ord("9")
_LETTERS = np.zeros(256, np.uint8)
_LETTERS[ord("a") : ord("z") + 1] = _LETTERS[ord("A") : ord("Z") + 1] = np.arange(1, 27)


def shape_of(text: str) -> str:
    return _NINES.sub("9", text)


def span_of(found: re.Match[str], group: str, shape: str) -> Span | None:
    start, end = found.span(group)
    return None if start < 0 else (len(shape[:start].encode()), len(shape[:end].encode()))


class Openings:
    """Tells most text from numbers and dates by three bytes, faster than a regex can."""

    def __init__(self, words: Iterable[str], letters: int) -> None:
        """Take for text what starts with so many ASCII letters, and with none of the words."""
        self._is_text = np.zeros((27, 27, 27), bool)
        self._is_text[(slice(1, None),) * letters] = True
        for word in words:
            self._is_text[tuple(_LETTERS[list(word[:3].encode())])] = False

    def of_text(self, cells: Texts) -> Array:
        """Return a mask of the cells that are surely text."""
        offsets, data = bytes_of(cells)
        if not len(data):
            return np.zeros(len(cells), bool)
        starts, places = offsets[:-1], np.zeros(len(cells), np.uint16)
        for at in range(3):
            places *= 27
            places += _LETTERS.take(data[min(at, len(data) - 1) :].take(starts, mode="clip"))
        return self._is_text.reshape(-1).take(places) & (np.diff(offsets) >= 3)


def _from_bytes(offsets: Array, data: Array) -> Texts:
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(np.ascontiguousarray(data).reshape(-1))]
    return pa.Array.from_buffers(TEXT, len(offsets) - 1, buffers)


@dataclass(frozen=True)
class Alike:
    """Cells of one shape."""

    cells: Texts

    @property
    def _grid(self) -> Array:
        return bytes_of(self.cells)[1].reshape(len(self.cells), -1)

    def number(self, span: Span) -> Array:
        found = np.zeros(len(self.cells), np.int64)
        for digits in self._grid.T[span[0] : span[1]]:
            found = found * 10 + (digits - _ZERO)
        return found

    def spelled(self, pieces: list[int | str]) -> Texts:
        """Return new cells, made of the bytes at these places and of these ASCII characters."""
        grid = self._grid[:, [0 if isinstance(piece, str) else piece for piece in pieces]]
        for at, piece in enumerate(pieces):
            if isinstance(piece, str):
                grid[:, at] = ord(piece)
        return _from_bytes(np.arange(len(grid) + 1, dtype=np.int64) * len(pieces), grid)


@dataclass(frozen=True)
class Shapes:
    """A column's cells, grouped by shape."""

    cells: Texts
    distinct: Texts
    ids: Array
    """For each cell, its place in `distinct`."""

    @staticmethod
    def of(cells: Texts) -> Shapes:
        """Return the shapes of these cells, which have no nulls."""
        offsets, data = bytes_of(cells)
        digit = data - np.uint8(_ZERO) < 10
        follows_digit = np.zeros(len(data) + 1, bool)
        follows_digit[1:] = digit
        follows_digit[offsets] = False
        nine = digit & (follows_digit[:-1] | (data != _ZERO))
        shapes = _from_bytes(offsets, np.maximum(data, nine * np.uint8(_NINE)))
        encoded = shapes.dictionary_encode()
        return Shapes(cells, encoded.dictionary, encoded.indices.to_numpy())

    def matching(self, pattern: str, among: Array | None = None) -> Array:
        """Return a mask of the distinct shapes that match the RE2 pattern, and are not too long."""
        found = pc.binary_length(self.distinct).to_numpy() <= LONGEST
        if among is not None:
            found &= among
        if found.any():
            shapes = self.distinct if found.all() else pc.filter(self.distinct, found)
            found[found] = mask(pc.match_substring_regex(shapes, pattern))
        return found

    def groups(self, wanted: Array) -> Iterator[tuple[str, Array, Alike]]:
        """Yield each of the wanted shapes, with its rows and their cells."""
        rows = np.flatnonzero(wanted[self.ids]) if wanted.any() else np.zeros(0, np.int64)
        ids = self.ids[rows]
        # NumPy sorts 16-bit numbers in linear time.
        rows = rows[np.argsort(ids.astype(np.min_scalar_type(len(wanted))), kind="stable")]
        sizes = np.bincount(ids, minlength=len(wanted))[wanted].tolist()
        cells, start = self.cells.take(rows), 0
        for shape, size in zip(pc.filter(self.distinct, wanted).to_pylist(), sizes, strict=True):
            yield shape, rows[start : start + size], Alike(cells.slice(start, size))
            start += size
