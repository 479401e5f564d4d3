"""What a run tells its user about the inputs: guesses, warnings and malformed rows."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from srcsel.errors import InputError, counted, quoted
from srcsel.io.text import TEXT
from srcsel.redact import redact

MOST_REJECTED = 1_000_000
REJECTED = pa.schema({"input": TEXT, "file": TEXT, "line": pa.int64(), "reason": TEXT, "row": TEXT})
_EXAMPLES = 5
_MOST_GUESSES = 50


@dataclass
class Notes:
    set_aside: bool = False
    """Whether malformed rows are rejected, rather than failing the run."""
    warnings: list[str] = field(default_factory=list)
    inputs: list[dict[str, Any]] = field(default_factory=list)
    guesses: list[dict[str, Any]] = field(default_factory=list)
    rejected: pa.Table = field(default_factory=REJECTED.empty_table)

    def guess(self, input_name: str, file: str, **guessed: Any) -> None:
        """Files of one input that have the same form share a line."""
        for known in self.guesses:
            if known["input"] == input_name and known["form"] == guessed:
                known["files"] += 1
                return
        if len(self.guesses) < _MOST_GUESSES:
            self.guesses.append({"input": input_name, "file": file, "files": 1, "form": guessed})

    def malformed(self, input_name: str, rows: pa.Table, roles: list[str]) -> None:
        """`rows` have `file`, `line`, `problem` and a column for each role."""
        if not len(rows):
            return
        cells = [rows[role].cast(TEXT) for role in roles if role in rows.column_names]
        text = pc.binary_join_element_wise(*cells, pa.scalar(" | ", TEXT), null_handling="replace")
        files = [redact(file) for file in rows["file"].to_pylist()]
        columns = [
            [input_name] * len(rows),
            files,
            rows["line"],
            rows["problem"],
            pc.utf8_rtrim(text, " |"),
        ]
        found = pa.table(columns, REJECTED.names).cast(REJECTED)
        found = found.sort_by([(name, "ascending") for name in ("file", "line", "row")])
        count = counted(len(found), "malformed row")
        if len(found) > MOST_REJECTED:
            count = f"over {MOST_REJECTED:,} malformed rows"
        examples = [_described(row) for row in found.slice(0, _EXAMPLES).to_pylist()]
        if not self.set_aside or len(found) > MOST_REJECTED:
            advice = "" if self.set_aside else ", or set them aside with --bad-rows reject"
            lines = "".join(f"\n  {example}" for example in examples)
            raise InputError(f"{count.capitalize()} in the {input_name}:{lines}\nFix them{advice}.")
        self.rejected = pa.concat_tables([self.rejected, found])
        self.warnings.append(f"Set aside {count} of the {input_name}, such as {examples[0]}")


def _described(row: dict[str, Any]) -> str:
    place = row["file"] if row["line"] is None else f"{row['file']}, row {row['line']:,}"
    return f"{place}: {row['reason']}: {quoted(row['row'], 100)}"
