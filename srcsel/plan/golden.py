"""The golden record: a plan's answers with a row for each record."""

from __future__ import annotations

from collections import Counter

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from srcsel.core.errors import OptionError, quoted
from srcsel.core.names import split, unescaped
from srcsel.core.text import TEXT
from srcsel.index.records import records_in
from srcsel.plan.fusing import Fused
from srcsel.values.scheme import Scheme

_OF_A_FIELD = {"": "string", "_source": "string", "_probability": "double"}


def golden_schema(scheme: Scheme) -> str:
    """Return the table's columns in Spark's DDL, or raise an `OptionError` if two share a name."""
    columns = [(name, "string") for name in scheme.item_columns]
    columns += [
        (field + end, kind) for field in scheme.value_columns for end, kind in _OF_A_FIELD.items()
    ]
    name, count = Counter(name.lower() for name, _ in columns).most_common(1)[0]
    if count > 1:
        raise OptionError(f"`wide` would give two columns named {quoted(name)}. Leave it out.")
    return ", ".join("`{}` {}".format(name.replace("`", "``"), kind) for name, kind in columns)


def golden_records(done: Fused) -> pa.Table:
    """Return each record's key columns, then each field's answer, sources and probability."""
    scheme, entries = done.plan.scheme, done.entries
    records, firsts = records_in(scheme, entries)
    count = len(scheme.item_columns) + scheme.is_wide
    cells = split(entries.item_names.take(firsts), count)
    columns = dict(
        zip(scheme.item_columns, map(unescaped, cells) if count > 1 else cells, strict=False)
    )
    givers = pc.binary_join(done.givers(), pa.scalar("; ", TEXT))
    figures = done.values(), givers, pa.array(done.probabilities)
    for at, field in enumerate(scheme.value_columns):
        rows = np.full(len(firsts), -1)
        own = np.flatnonzero((entries.attributes[entries.starts] == at) & (done.answers >= 0))
        rows[records[own]] = own
        for end, figure in zip(_OF_A_FIELD, figures, strict=True):
            columns[field + end] = figure.take(pa.array(rows, mask=rows < 0))
    return pa.table(columns)
