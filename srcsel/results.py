"""What the Python API returns. Each result's `summary` is what `--json` prints."""

from __future__ import annotations

import html
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any

from srcsel.report import wording

if TYPE_CHECKING:
    import pandas
    import pyarrow
    from pyspark.sql import DataFrame

    from srcsel.core.tables import ResultTable
    from srcsel.options.keywords import Session

_ROWS_SHOWN = 10
"""As many as pandas shows of a long table."""


def _loaded(table: ResultTable) -> pyarrow.Table:
    from srcsel.core.tables import loaded

    return loaded(table)


def _in_spark(table: ResultTable, spark: Session | None) -> DataFrame:
    import pyarrow

    from srcsel.engine.choice import EngineChoice
    from srcsel.engine.engine import Engine

    if not isinstance(table, pyarrow.Table):
        frame = table.frame()
        if spark is None or spark is frame.sparkSession:
            return frame
    engine = Engine(EngineChoice(), spark)
    try:
        return engine.frame(_loaded(table))
    finally:
        engine.close()


def _html(caption: str, shown: ResultTable) -> str:
    from srcsel.core.tables import head

    table, count = head(shown, _ROWS_SHOWN)

    def row(tag: str, cells: Sequence[object]) -> str:
        shown = (
            wording.number(cell) if isinstance(cell, float) else str("" if cell is None else cell)
            for cell in cells
        )
        return "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in shown) + "</tr>"

    rows = "".join(row("td", list(each.values())) for each in table.to_pylist())
    left = "" if count is None else f"{count - len(table):,} "
    more = f"<p>… and {left}more</p>" * (count != len(table))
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
    _answers: ResultTable = field(compare=False)
    _overlap: pyarrow.Table = field(compare=False)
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
        return _loaded(self._answers).to_pandas()

    def to_spark(self, spark: Session | None = None) -> DataFrame:
        """The `answers`, for when they are too many for pandas."""
        return _in_spark(self._answers, spark)

    @property
    def overlap(self) -> pandas.DataFrame:
        """A row for each pair of sources: what they share, and how often they agree."""
        return self._overlap.to_pandas()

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
    summary: dict[str, Any], tables: Mapping[str, ResultTable], rejected: pyarrow.Table
) -> Selection:
    figures = {each.name: summary[each.name] for each in fields(Selection) if each.name in summary}
    figures["selected"] = [
        Pick(*(row[each.name] for each in fields(Pick))) for row in summary["selected"]
    ]
    return Selection(
        **figures,
        summary=summary,
        _table=tables["selection"],
        _answers=tables["answers"],
        _overlap=tables["overlap"],
        _rejected=rejected,
    )


@dataclass(frozen=True, repr=False)
class Truth:
    method: str
    warnings: list[str]
    summary: dict[str, Any]
    _values: ResultTable = field(compare=False)
    _sources: pyarrow.Table = field(compare=False)
    _rejected: pyarrow.Table = field(compare=False)

    def to_pandas(self) -> pandas.DataFrame:
        """item, value, probability: by item, the most probable first."""
        return _loaded(self._values).to_pandas()

    def to_spark(self, spark: Session | None = None) -> DataFrame:
        """The same rows, for when they are too many for pandas."""
        return _in_spark(self._values, spark)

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

    def to_spark(self, spark: Session | None = None) -> DataFrame:
        """The same rows, for when they are too many for pandas."""
        return _in_spark(self._table, spark)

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
