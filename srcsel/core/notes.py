"""What a run tells its user about the inputs: guesses, warnings and malformed rows."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TypedDict

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from srcsel.core.block import Array
from srcsel.core.errors import InputError, counted, quoted
from srcsel.core.summary import Summary
from srcsel.core.text import TEXT, as_text, texts, unmarked

MOST_REJECTED = 1_000_000
"""About what a spreadsheet shows, and what the driver holds without strain."""
REJECTED = pa.schema({"input": TEXT, "file": TEXT, "line": pa.int64(), "reason": TEXT, "row": TEXT})
_EXAMPLES = 5
_MOST_GUESSES = 50
"""Each about as many as a person reads: in an error, and in a summary."""


class Guess(TypedDict):
    input: str
    file: str
    files: int
    form: dict[str, object]


@dataclass
class Notes:
    """What a run has to tell about its inputs: warnings, guesses and rejected rows."""

    set_aside: bool = False
    """Whether malformed rows are rejected, rather than failing the run."""
    warnings: list[str] = field(default_factory=list)
    inputs: list[dict[str, object]] = field(default_factory=list)
    guesses: list[Guess] = field(default_factory=list)
    values: Summary | None = None
    """What was merged and dropped."""
    rejected: pa.Table = field(default_factory=REJECTED.empty_table)

    def warn_once(self, warning: str) -> None:
        if warning not in self.warnings:
            self.warnings.append(warning)

    def guess(self, input_name: str, file: str, **guessed: object) -> None:
        """Record what was guessed about a file. An input's files of one form share a line."""
        for earlier in self.guesses:
            if earlier["input"] == input_name and earlier["form"] == guessed:
                earlier["files"] += 1
                return
        if len(self.guesses) < _MOST_GUESSES:
            self.guesses.append({"input": input_name, "file": file, "files": 1, "form": guessed})

    def malformed(self, input_name: str, rows: pa.Table, total: int) -> None:
        """Report rows from `malformed_rows`, which may be only the first of `total`."""
        if not total:
            return
        found = rows.sort_by([(name, "ascending") for name in ("file", "line", "row")])
        found = found.add_column(0, "input", texts([input_name] * len(found)))
        count = counted(total, "malformed row")
        examples = [_described(row) for row in found.slice(0, _EXAMPLES).to_pylist()]
        if not self.set_aside or total > MOST_REJECTED:
            advice = "set them aside with `bad_rows='reject'`"
            advice = f"leave at most {MOST_REJECTED:,}" if self.set_aside else advice
            lines = "".join(f"\n  {example}" for example in examples)
            raise InputError(f"{count} in the {input_name}:{lines}\nFix them, or {advice}.")
        self.rejected = pa.concat_tables([self.rejected, found])
        self.warnings.append(f"Set aside {count} of the {input_name}, such as {examples[0]}")


def malformed_rows(
    table: pa.Table, rows: Array, problems: dict[str, Array], label: str
) -> pa.Table:
    """Return these rows, each with the reader's own reason or the first that fits."""
    picked = table.take(rows)
    cells = [
        unmarked(as_text(picked[name]))
        for name in table.column_names
        if name not in ("line", "problem")
    ]
    text = pc.binary_join_element_wise(*cells, pa.scalar(" | ", TEXT), null_handling="replace")
    first = texts(list(problems)).take(
        np.argmax([each[rows] for each in problems.values()], axis=0)
    )
    return pa.table(
        {
            "file": texts([label] * len(rows)),
            "line": picked["line"],
            "reason": pc.coalesce(picked["problem"], first),
            "row": pc.utf8_rtrim(text, " |"),
        }
    )


def _described(row: dict[str, object]) -> str:
    place = row["file"] if row["line"] is None else f"{row['file']}, row {row['line']:,}"
    return f"{place}: {row['reason']}: {quoted(row['row'], 100)}"
