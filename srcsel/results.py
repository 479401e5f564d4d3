"""What the Python API returns. Each result's `summary` is what `--json` prints."""

from __future__ import annotations

import html
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any

from srcsel.report import verdict, wording

if TYPE_CHECKING:
    import pandas
    import pyarrow
    from pyspark.sql import DataFrame

    from srcsel.core.tables import ResultTable
    from srcsel.options.keywords import Session

_ROWS_SHOWN = 10
"""How many rows a notebook shows: as many as pandas does of a long table."""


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


@dataclass(frozen=True, repr=False, kw_only=True)
class _Result:
    """What all results share."""

    _caption: str
    _tables: Mapping[str, ResultTable] = field(compare=False)
    """The `main` table, the `rejected` rows, and any others by their attribute's name."""

    def to_pandas(self) -> pandas.DataFrame:
        """Return the main table, which this class's own description names."""
        return self._frame("main")

    def to_spark(self, spark: Session | None = None) -> DataFrame:
        """Return the main table as a Spark DataFrame, in `spark` or else srcsel's own session."""
        return self._in_spark("main", spark)

    @property
    def rejected(self) -> pandas.DataFrame:
        """The rows that were set aside under `bad_rows="reject"`."""
        return self._frame("rejected")

    def _frame(self, name: str) -> pandas.DataFrame:
        from srcsel.core.tables import loaded

        return loaded(self._tables[name]).to_pandas()

    def _in_spark(self, name: str, spark: Session | None) -> DataFrame:
        from srcsel.engine.choice import in_session

        return in_session(self._tables[name], spark)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self._caption}>"

    def _repr_html_(self) -> str:
        return _html(self._caption, self._tables["main"])


@dataclass(frozen=True)
class Pick:
    """One selected source."""

    rank: int
    source: str
    cost: float
    gain: float
    """The contribution that it adds to the sources ranked above it."""
    coverage: float
    """The coverage of this source together with those above it."""
    loss_if_dropped: float
    """The contribution that only this source provides."""


@dataclass(frozen=True, repr=False)
class Selection(_Result):
    """What `select` chose. `to_pandas()` has a row for each selected source."""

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

    @property
    def sources(self) -> list[str]:
        """The selected sources' names, in order of rank."""
        return [pick.source for pick in self.selected]

    @property
    def answers(self) -> pandas.DataFrame:
        """The values that the selection provides: item, value, probability and sources."""
        return self._frame("answers")

    def to_spark(self, spark: Session | None = None) -> DataFrame:
        """Return `answers` as a Spark DataFrame, in `spark` or else srcsel's own session."""
        return self._in_spark("answers", spark)

    @property
    def overlap(self) -> pandas.DataFrame:
        """A row for each pair of sources, with what they share and how often they agree."""
        return self._frame("overlap")

    @property
    def scorecard(self) -> pandas.DataFrame:
        """A row for each source, field and segment: how often it has a value, how often that is
        right, and what it adds to the selection. An empty field or segment stands for all."""
        return self._frame("scorecard")

    def _repr_html_(self) -> str:
        table: pyarrow.Table = self._tables["main"]
        return _html(self._caption, table.select([each.name for each in fields(Pick)]))


def selection_of(summary: dict[str, Any], tables: Mapping[str, ResultTable]) -> Selection:
    """Return the `Selection` whose attributes are the summary's keys of the same names."""
    figures = {each.name: summary[each.name] for each in fields(Selection) if each.name in summary}
    figures["selected"] = [
        Pick(*(row[each.name] for each in fields(Pick))) for row in summary["selected"]
    ]
    return Selection(**figures, summary=summary, _caption=verdict.headline(summary), _tables=tables)


@dataclass(frozen=True, repr=False)
class Truth(_Result):
    """What `discover_truth` found. `to_pandas()` has item, value and probability: by item, the
    most probable value first."""

    method: str
    warnings: list[str]
    summary: dict[str, Any]

    @property
    def sources(self) -> pandas.DataFrame:
        """A row for each source: source, claims, accuracy, copies and copy_probability."""
        return self._frame("sources")

    @property
    def answers(self) -> pandas.DataFrame:
        """A row for each item, or each member of a set: item, value, and the probability that the
        answer is right."""
        return self._frame("answers")


@dataclass(frozen=True, repr=False)
class SavedIndex(_Result):
    """An index to pass to `select`. `to_pandas()` has each source's claims and accuracy."""

    location: str
    method: str
    warnings: list[str]
    summary: dict[str, Any]

    def __fspath__(self) -> str:
        return self.location


@dataclass(frozen=True, repr=False)
class _OneTable(_Result):
    warnings: list[str]
    summary: dict[str, Any]


class Review(_OneTable):
    """What `review` drew. `to_pandas()` has a row for each item to check."""


class Waterfall(_OneTable):
    """What `waterfall` learned. `to_pandas()` has each source, with how often it is asked."""


class Answers(_OneTable):
    """What `fuse` gives. `to_pandas()` has item, value, probability, a waterfall's `asked`, and
    the `sources` that gave the answer. With `wide`, it has a row for each record."""
