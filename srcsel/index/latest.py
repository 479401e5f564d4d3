"""Where claims have a time, only a source's latest ones for an item count."""

from __future__ import annotations

import datetime
from contextlib import suppress
from decimal import Decimal

import numpy as np
import pyarrow as pa

from srcsel.core.block import Array
from srcsel.core.errors import InputError, quoted
from srcsel.index.encoding import encoded
from srcsel.values.scheme import Scheme


def latest(
    spellings: pa.Table, sources: Array, claimed: Array, scheme: Scheme, label: str
) -> Array:
    """A mask of the claims that no later one replaces. A claim without a time is the oldest."""
    cells, codes = encoded(spellings["time"])
    moments = [_moment(text, label) for text in cells.to_pylist()]
    ranks = {moment: rank for rank, moment in enumerate(sorted(set(moments)))}
    times = np.array([ranks[moment] for moment in moments])[codes][claimed]
    items = encoded(spellings["item"])[1][claimed]
    pairs = np.unique(sources.astype(np.int64) << 32 | items, return_inverse=True)[1]
    newest = np.zeros(pairs.max() + 1, np.int64)
    np.maximum.at(newest, pairs, times)
    return times == newest[pairs]


def _moment(text: str | None, label: str) -> Decimal:
    text = (text or "").strip()
    if not text:
        return Decimal("-inf")
    with suppress(ArithmeticError):
        if (number := Decimal(text)).is_finite():
            return number
    with suppress(ValueError):
        moment = datetime.datetime.fromisoformat(text)
        return Decimal(moment.replace(tzinfo=moment.tzinfo or datetime.UTC).timestamp())
    raise InputError(f"{label}: {quoted(text)} in `time_col` is not a date, a time or a number.")
