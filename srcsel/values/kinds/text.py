"""Text, as words without case or punctuation, within a share of edits (the word error rate)."""

from __future__ import annotations

from typing import ClassVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from srcsel.core.block import Array
from srcsel.core.errors import SetupError
from srcsel.core.text import Texts
from srcsel.values.kinds.kind import Kind
from srcsel.values.rules import Habits, bare

Parsed = tuple[Array, Array]
"""Each text's list of words, and their number."""


class Text(Kind):
    noun, example = "text", "text:0.1"
    units: ClassVar = {"": (1.0, True), "%": (0.01, True)}

    @classmethod
    def with_tolerance(cls, text: str) -> Text:
        if (found := super().with_tolerance(text)).tolerance > 1:
            raise ValueError(f"the tolerance for text is a share of its words, as in {cls.example}")
        return found

    def keys(self, values: Texts, habits: Habits) -> Texts:
        folded = pc.replace_substring(bare(values)[0], "’", "'")
        return pc.utf8_trim(pc.replace_substring_regex(folded, r"[^\pL\pM\pN_']+", " "), " ")

    def parse(self, keys: Texts) -> Parsed:
        words = pc.split_pattern(keys, " ")
        # Numbers compare faster than words do.
        numbers = pc.list_flatten(words).dictionary_encode().indices
        lists = type(words).from_arrays(words.offsets, numbers).to_pylist()
        sizes = pc.list_value_length(words).cast(pa.int64()).to_numpy()
        return np.fromiter(lists, object, len(lists)), sizes

    def distances(self, parsed: Parsed, first: Array, second: Array) -> Array:
        try:
            from rapidfuzz import distance, process
        except ImportError:
            raise SetupError("Comparing text needs rapidfuzz, on executors too.") from None
        if not len(first):
            return np.zeros(0)
        pairs = parsed[0][first].tolist(), parsed[0][second].tolist()
        return np.asarray(process.cpdist(*pairs, scorer=distance.Levenshtein.distance), np.float64)

    def sizes(self, parsed: Parsed, rows: Array) -> Array:
        return np.asarray(parsed[1][rows])
