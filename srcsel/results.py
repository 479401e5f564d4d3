"""What the Python API returns. Each result's `summary` is what `--json` prints."""

from __future__ import annotations

import html
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any

from srcsel.report import wording

if TYPE_CHECKING:
    import pandas
    import pyarrow

    from srcsel.core.tables import ResultTable

_ROWS_SHOWN = 10


def _loaded(table: ResultTable) -> pyarrow.Table:
    from srcsel.core.tables import loaded

    return loaded(table)


def _html(caption: str, shown: ResultTable) -> str:
    table = _loaded(shown)

    def row(tag: str, cells: Sequence[Any]) -> str:
        shown = (
            wording.number(cell) if isinstance(cell, float) else str("" if cell is None else cell)
            for cell in cells
        )
        return "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in shown) + "</tr>"

    rows = "".join(
        row("td", list(each.values())) for each in table.slice(0, _ROWS_SHOWN).to_pylist()
    )
    more = f"<p>… and {len(table) - _ROWS_SHOWN:,} more</p>" * (len(table) > _ROWS_SHOWN)
    return (
        f"<p>{html.escape(caption)}</p><table>{row('th', table.column_names)}{rows}</table>{more}"
    )


@dataclass(frozen=True)
class Pick:
    rank: int
    source: str
    cost: float
    gain: float
    """What it adds to the sources ranked above it."""
    coverage: float
    """Of this source and those above it."""
    loss_if_dropped: float
    """What only this source provides."""


@dataclass(frozen=True, repr=False)
class Selection:
    selected: list[Pick]
    cost: float
    contribution: float
    total_contribution: float
    coverage: float
    bound: float
    gap: float
    optimal: bool
    rounds: int
    timings: dict[str, float]
    warnings: list[str]
    summary: dict[str, Any]
    _table: pyarrow.Table = field(compare=False)
    _answers: pyarrow.Table = field(compare=False)
    _rejected: pyarrow.Table = field(compare=False)

    @property
    def sources(self) -> list[str]:
        return [pick.source for pick in self.selected]

    def to_pandas(self) -> pandas.DataFrame:
        """A row for each selected source."""
        return self._table.to_pandas()

    @property
    def answers(self) -> pandas.DataFrame:
        """item, value, probability, sources: what the selection provides."""
        return self._answers.to_pandas()

    @property
    def rejected(self) -> pandas.DataFrame:
        """The rows set aside under `bad_rows="reject"`."""
        return self._rejected.to_pandas()

    def __repr__(self) -> str:
        return f"<Selection: {wording.headline(self.summary)}>"

    def _repr_html_(self) -> str:
        return _html(
            wording.headline(self.summary), self._table.select([each.name for each in fields(Pick)])
        )


def selection_of(
    summary: dict[str, Any], table: pyarrow.Table, answers: pyarrow.Table, rejected: pyarrow.Table
) -> Selection:
    figures = {each.name: summary[each.name] for each in fields(Selection) if each.name in summary}
    figures["selected"] = [
        Pick(*(row[each.name] for each in fields(Pick))) for row in summary["selected"]
    ]
    return Selection(**figures, summary=summary, _table=table, _answers=answers, _rejected=rejected)


@dataclass(frozen=True, repr=False)
class Truth:
    method: str
    warnings: list[str]
    summary: dict[str, Any]
    _values: pyarrow.Table = field(compare=False)
    _sources: pyarrow.Table = field(compare=False)
    _rejected: pyarrow.Table = field(compare=False)

    def to_pandas(self) -> pandas.DataFrame:
        """item, value, probability: by item, the most probable first."""
        return self._values.to_pandas()

    @property
    def sources(self) -> pandas.DataFrame:
        """source, claims, accuracy, copies, copy_probability."""
        return self._sources.to_pandas()

    @property
    def rejected(self) -> pandas.DataFrame:
        """The rows set aside under `bad_rows="reject"`."""
        return self._rejected.to_pandas()

    def __repr__(self) -> str:
        return f"<Truth: {wording.input_line(self.summary)}>"

    def _repr_html_(self) -> str:
        return _html(wording.input_line(self.summary), self._values)


@dataclass(frozen=True, repr=False)
class SavedIndex:
    """Pass it to `select` as `index`."""

    location: str
    method: str
    warnings: list[str]
    summary: dict[str, Any]
    _sources: pyarrow.Table = field(compare=False)

    def __fspath__(self) -> str:
        return self.location

    def to_pandas(self) -> pandas.DataFrame:
        """source, claims, accuracy, copies, copy_probability."""
        return self._sources.to_pandas()

    def __repr__(self) -> str:
        return f"<SavedIndex: {wording.input_line(self.summary)}>"

    def _repr_html_(self) -> str:
        return _html(wording.input_line(self.summary), self._sources)


@dataclass(frozen=True, repr=False)
class _Tabular:
    warnings: list[str]
    summary: dict[str, Any]
    _caption: str
    _table: ResultTable = field(compare=False)
    _rejected: pyarrow.Table = field(compare=False)

    def to_pandas(self) -> pandas.DataFrame:
        return _loaded(self._table).to_pandas()

    @property
    def rejected(self) -> pandas.DataFrame:
        """The rows set aside under `bad_rows="reject"`."""
        return self._rejected.to_pandas()

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self._caption}>"

    def _repr_html_(self) -> str:
        return _html(self._caption, self._table)


class Review(_Tabular):
    """`to_pandas()` has a row for each item to check."""


class Waterfall(_Tabular):
    """`to_pandas()` has a row for each source, with how often it is asked."""


class Answers(_Tabular):
    """`to_pandas()` has item, value and probability; with a waterfall's plan, `asked` too."""
