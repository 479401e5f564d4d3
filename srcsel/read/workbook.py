"""Spreadsheets, read on the driver with calamine."""

from __future__ import annotations

import io
import re
import zipfile
from collections.abc import Sequence
from itertools import islice
from xml.etree.ElementTree import ParseError

import pyarrow as pa
from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from srcsel.core.errors import InputError, first_line, listed, quoted
from srcsel.core.text import TYPED, cell_text, fold
from srcsel.read.columns import Layout, Request, Row, find_layout
from srcsel.read.header import SAMPLE_ROWS, filled_rows, likely_header, named_header
from srcsel.read.xlsx_cells import Remarks, column_number, remarks_on

MOST_BYTES = 200_000_000
MOST_UNPACKED_BYTES = 2_000_000_000
MOST_CELLS = 100_000_000
_CELL = re.compile(rb'<(?:\w+:)?c r="([A-Z]{1,3})(\d+)"[^>]*(?<!/)>')


def read_workbook(
    request: Request, content: bytes, label: str, given: dict[str, str]
) -> tuple[Layout, pa.Table, dict[str, object]]:
    """Also says which sheet and header row were read."""
    try:
        _check_size(content, label)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        name = _sheet_name(book, request.form.get("sheet"), label)
        cells = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        remarks = remarks_on(content, name)
    except (CalamineError, zipfile.BadZipFile, ParseError, KeyError) as error:
        raise InputError(
            f"{label} is not a workbook that can be read ({first_line(error)}). "
            "If it is a zip archive, unpack it first."
        ) from None
    skipped = int(request.form.get("skip_lines", 0))
    spelled = (
        (line, [cell_text(_as_shown(cell)) or "" for cell in row])
        for line, row in enumerate(cells[skipped:], skipped + 1)
    )
    rows = list(islice(filled_rows(spelled), SAMPLE_ROWS))
    if not rows:
        raise InputError(f"{label}: sheet {quoted(name)} is empty. Name another with `sheet`.")
    start = named_header(request, rows, given)
    if start is None:
        start = likely_header(request, rows)
    line, header = rows[start]
    has_header = not request.no_header
    where = f"{label} (sheet {quoted(name)})"
    layout = find_layout(
        request, header if has_header else [""] * len(header), where, has_header, given
    )
    first = line + has_header
    picked = (_row(layout, remarks, *each) for each in enumerate(cells[first - 1 :], first))
    table = layout.from_rows([row for row in picked if row is not None])
    return layout, table, {"sheet": name, "header_line": line if has_header else None}


def _row(layout: Layout, remarks: Remarks, line: int, cells: Sequence[object]) -> Row | None:
    picked, problem = [], None
    for role, at in layout.positions.items():
        text = layout.text_of(role, _as_shown(cells[at])) or ""
        if role == "number" and text.startswith(TYPED):
            text += remarks.currencies.get((line, at), "")
        failure = remarks.failures.get((line, at))
        # A value that is "not available" is no claim.
        if failure and not (failure == "#N/A" and role.startswith(("value", "cell"))):
            problem = f"{quoted(layout.name_of(role))} holds {failure}"
        picked.append(text)
    return (line, picked, problem) if problem or any(map(str.strip, picked)) else None


def _as_shown(cell: object) -> object:
    # A spreadsheet shows 15 digits; those beyond are left over from binary arithmetic.
    if isinstance(cell, float) and not cell.is_integer():
        return float(f"{cell:.15g}")
    return cell


def _sheet_name(book: CalamineWorkbook, wanted: str | None, label: str) -> str:
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    if wanted is None:
        found = [sheet for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible] or sheets
    else:
        found = [sheet for sheet in sheets if fold(sheet.name) == fold(wanted)]
    if not found:
        names = listed((sheet.name for sheet in sheets), len(sheets), 20)
        raise InputError(f"{label} has no sheet {quoted(wanted or '')}. Found: {names}.")
    return found[0].name


def _check_size(content: bytes, label: str) -> None:
    """A sheet is loaded as a full grid, so one far-away cell could exhaust memory."""
    if not content.startswith(b"PK"):
        return
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MOST_UNPACKED_BYTES:
            raise over_limit(label, f"{MOST_UNPACKED_BYTES:,} bytes unpacked")
        for name in archive.namelist():
            if not re.fullmatch(r"xl/worksheets/[^/]+\.xml", name):
                continue
            width = height = 0
            with archive.open(name) as sheet:
                while found := sheet.read(1 << 24):
                    cells = _CELL.findall(found)
                    width = max([width, *map(column_number, {each.decode() for each, _ in cells})])
                    height = max([height, *(int(row) for _, row in cells[-1:])])
            if width * height > MOST_CELLS:
                raise over_limit(label, f"{MOST_CELLS:,} cells in a sheet's used range")


def over_limit(label: str, limit: str) -> InputError:
    return InputError(f"{label} is over the limit for a workbook ({limit}). Save it as CSV.")
