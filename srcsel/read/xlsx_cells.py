"""What calamine does not tell of an xlsx sheet: cells that failed, and currency formats."""

from __future__ import annotations

import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.etree import ElementTree

from srcsel.values.numbers import read_number

NO_RESULT = "a formula without a saved result"
_SUSPECT = re.compile(rb't=["\']e["\']|[<:]f[ >/]')


@dataclass
class CellRemarks:
    """The errors and currencies of a sheet's cells, by (row from 1, column from 0)."""

    failures: dict[tuple[int, int], str] = field(default_factory=dict)
    """An error such as #REF!, or `NO_RESULT`. calamine reads both as empty."""
    currencies: dict[tuple[int, int], str] = field(default_factory=dict)


def column_number(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**place for place, letter in enumerate(reversed(letters)))


def remarks_on(content: bytes, sheet_name: str) -> CellRemarks:
    remarks = CellRemarks()
    if not content.startswith(b"PK"):
        return remarks
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            return remarks
        sheet, currencies = archive.read(_sheet_path(archive, sheet_name)), _currencies(archive)
    if not currencies and not _SUSPECT.search(sheet):
        return remarks
    for place, cell in _cells(sheet):
        kind, result = cell.get("t"), cell.findtext("{*}v")
        if kind == "e":
            remarks.failures[place] = result or "an error"
        elif not result and kind != "str" and cell.find("{*}f") is not None:
            remarks.failures[place] = NO_RESULT
        elif currency := currencies.get(cell.get("s", "0")):
            remarks.currencies[place] = currency
    return remarks


def _cells(sheet: bytes) -> Iterator[tuple[tuple[int, int], ElementTree.Element]]:
    row = 0
    for _, element in ElementTree.iterparse(io.BytesIO(sheet)):
        if element.tag.rpartition("}")[2] == "row":
            row, column = int(element.get("r", row + 1)), 0
            for cell in element.iterfind("{*}c"):
                column = column_number(cell.get("r", "").rstrip("0123456789")) or column + 1
                yield (row, column - 1), cell
            element.clear()


def _sheet_path(archive: zipfile.ZipFile, name: str) -> str:
    sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
    sheet = next(each for each in sheets if each.get("name") == name)
    link = next(value for key, value in sheet.items() if key.endswith("}id"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    target = next(each.attrib["Target"] for each in links if each.get("Id") == link)
    return posixpath.normpath(posixpath.join("/xl", target)).lstrip("/")


def _currencies(archive: zipfile.ZipFile) -> dict[str, str]:
    """Return the currency of each cell style that shows one, by the style's number."""
    if "xl/styles.xml" not in archive.namelist():
        return {}
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    formats = {
        each.get("numFmtId"): _currency_in(each.get("formatCode", ""))
        for each in styles.iterfind("{*}numFmts/{*}numFmt")
    }
    # These built-in formats show the reader's own currency, and are written for dollars.
    formats = dict.fromkeys(("5", "6", "7", "8", "42", "44"), "$") | formats
    found = (formats.get(each.get("numFmtId")) for each in styles.iterfind("{*}cellXfs/{*}xf"))
    return {str(at): currency for at, currency in enumerate(found) if currency}


def _currency_in(code: str) -> str:
    """Return a number format's currency: [$€-407], "€" or bare. [$-407] is only a locale."""
    parts = re.findall(r'\[\$([^\]-]*)[^\]]*\]|\[[^\]]*\]|"([^"]*)"|(.)', code)
    found = (read_number(f"1 {''.join(part)}").currency for part in parts)
    return next(filter(None, found), "")
