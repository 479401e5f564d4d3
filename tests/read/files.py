"""Files made in memory, and the claims that the reader finds in them."""

import csv
import io
import sys
import tarfile
import zipfile
from dataclasses import dataclass

import openpyxl
import pyarrow as pa
from pyarrow import parquet
from pyspark import cloudpickle

from srcsel.core.notes import Notes
from srcsel.core.text import TYPED, as_text
from srcsel.engine.local.engine import LocalEngine
from srcsel.options.claims import ClaimsOptions
from srcsel.read.claims import claims_request, scheme_of
from srcsel.read.reading import Reading
from srcsel.read.side_inputs import SideInputReader
from srcsel.read.tables import Reader
from tests.support import HEADQUARTERS

cloudpickle.register_pickle_by_value(sys.modules[__name__])  # executors have no tests

CLAIM = ("source", "item", "value")


def delimited(rows, **dialect):
    text = io.StringIO()
    csv.writer(text, **{"lineterminator": "\n", **dialect}).writerows(rows)
    return text.getvalue()


def workbook(merged=(), **sheets):
    """`merged` are ranges of the last sheet."""
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    for cells in merged:
        sheet.merge_cells(cells)
    book.save(content)
    return content.getvalue()


def saved(save, table, **options):
    content = io.BytesIO()
    save(table, content, **options)
    return content.getvalue()


def as_parquet(table, **options):
    return saved(parquet.write_table, table, **options)


def zipped(members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return content.getvalue()


def tarred(members, compression=""):
    content = io.BytesIO()
    with tarfile.open(fileobj=content, mode=f"w:{compression}") as archive:
        for name, text in members.items():
            member = tarfile.TarInfo(name)
            member.size = len(text.encode())
            archive.addfile(member, io.BytesIO(text.encode()))
    return content.getvalue()


class Cells:
    """A consumer that keeps every row as text."""

    names = ("rows",)

    def __call__(self, tables):
        for label, table in tables:
            roles = ("problem", "source", "item0", "value0")
            cells = {role: as_text(table[role]).cast(pa.string()) for role in roles}
            file = pa.repeat(label, len(table))
            yield {"bucket": 0, "rows": pa.table({"file": file, "line": table["line"], **cells})}


@dataclass
class Found:
    rows: list
    notes: Notes

    @property
    def claims(self):
        sound = (row for row in self.rows if not row["problem"] and row["value0"])
        cells = ((row["source"], row["item0"], row["value0"].lstrip(TYPED)) for row in sound)
        return sorted(cells)

    @property
    def problems(self):
        return [(row["line"], row["problem"]) for row in self.rows if row["problem"]]

    @property
    def warnings(self):
        return "\n".join(self.notes.warnings)


def found_in(claims, engine=None, **options):
    """On the driver, or with an engine as its executors read them."""
    request = claims_request(ClaimsOptions(**options).reading())
    reader = Reader(engine or LocalEngine(), Notes())
    if engine:
        records = reader.records(request, reader.open(request, claims), Cells()).collect()
    else:
        parts = reader.parts(request, claims)
        tables = ((part.label, each) for part in parts for each in part.layout.claims(part.table))
        records = Cells()(tables)
    rows = [row for record in records for row in record["rows"].to_pylist()]
    return Found(sorted(rows, key=lambda row: (row["file"], row["line"] or 0)), reader.notes)


def side_input(name, value, notes=None, **options):
    reader = Reader(LocalEngine(), notes or Notes())
    scheme = scheme_of(Reading(), reader.open(claims_request(Reading()), HEADQUARTERS))
    return SideInputReader(reader, ClaimsOptions(**options).reading(), scheme).read(name, value)
