"""Detect a file's form from a sample, on the driver."""

from __future__ import annotations

import io
import re
from dataclasses import replace
from typing import IO

import pyarrow as pa
from pyarrow import parquet

from srcsel.core.errors import InputError
from srcsel.engine.storage import Storage
from srcsel.read import decoding, records
from srcsel.read.columns import Request, find_layout
from srcsel.read.delimited import CHUNK_CHARACTERS, too_long
from srcsel.read.forms import Form, reading
from srcsel.read.header import sniff_delimited
from srcsel.read.locate import File

_SAMPLE_BYTES = 1 << 17
_MAGIC = {b"PAR1": "parquet", b"PK\x03\x04": "xlsx", b"\xd0\xcf\x11\xe0": "xlsx"}


def sniff(request: Request, storage: Storage, file: File) -> Form:
    given = {**file.partitions, **({"source": file.stem} if request.source_from_file else {})}
    with reading(file.label), storage.open(file.path) as stream:
        head = stream.read(8)
        stream.seek(0)
        kind = request.form.get("input_format") or _MAGIC.get(head[:4])
        if kind == "parquet":
            schema = parquet.read_schema(stream)
            layout = find_layout(request, schema.names, file.label, True, given)
            return Form(file, kind, layout, splittable=True)
        if kind == "xlsx":
            from srcsel.read import workbook

            if file.size > workbook.MOST_BYTES:
                raise workbook.over_limit(file.label, f"{workbook.MOST_BYTES:,} bytes")
            layout, table, details = workbook.read_workbook(
                request, stream.read(), file.label, given
            )
            return Form(file, kind, layout, table=table, details=details)
        compression = decoding.compression_of(head)
        sample = _sample(decoding.decompressed(stream, compression), file)
        return _text_form(request, storage, file, given, compression, sample)


def _sample(stream: IO[bytes], file: File) -> bytes:
    sample = stream.read(_SAMPLE_BYTES)
    if len(sample) == _SAMPLE_BYTES and sample.count(b"\n") + sample.count(b"\r") < 100:
        sample += stream.read(2 * CHUNK_CHARACTERS)
    if not sample:
        raise InputError(f"{file.label} is empty.")
    return sample


def _text_form(
    request: Request,
    storage: Storage,
    file: File,
    given: dict[str, str],
    compression: str | None,
    sample: bytes,
) -> Form:
    encoding = request.form.get("encoding") or decoding.encoding_of(sample, file.label)
    text = _sample_text(sample, encoding)
    kind = request.form.get("input_format") or _kind_of(text, file)
    if kind == "json":
        return _json_array(request, storage, file, given, compression, encoding)
    if len(sample) > 2 * CHUNK_CHARACTERS and "\n" not in text:
        raise too_long(file.label, 1)
    if len(sample) in (_SAMPLE_BYTES, _SAMPLE_BYTES + 2 * CHUNK_CHARACTERS) and "\n" in text:
        text = text[: text.rindex("\n")]
    splittable = not compression and decoding.splits_at_line_feeds(encoding) and b"\n" in sample
    if kind == "jsonl":
        sampled = records.line_records(io.StringIO(text), 1, file.label)
        layout = records.layout_of(request, sampled, file.label, given)
        return Form(
            file, kind, layout, records.Records(layout), compression, encoding, 0, splittable
        )
    parser, skipped = sniff_delimited(request, text + "\n", file.label, given)
    details: dict[str, object] = {
        "delimiter": parser.dialect.delimiter.strip("\x1f") or None,
        "escape": "backslash" if parser.dialect.backslash else "double",
        "header_line": skipped if parser.has_header else None,
    }
    form = Form(file, kind, parser.layout, parser, compression, encoding, skipped, splittable)
    return replace(form, details=details)


def _sample_text(sample: bytes, encoding: str) -> str:
    if encoding == decoding.UNSETTLED:
        count = decoding.ByteCount()
        count.add(sample[: sample.rfind(b"\n") + 1 or None].decode(errors="surrogateescape"))
        encoding = "cp1252" if count.other > count.utf8 else "utf-8"
    return decoding.text_stream(io.BytesIO(sample), encoding, strict=False).read()


def _kind_of(text: str, file: File) -> str:
    text = text.lstrip()
    named_json = re.search(r"\.(jsonl?|ndjson)(\.\w+)?$", file.name, re.IGNORECASE)
    if not named_json and not re.match(r'\[\s*\{\s*"|\{\s*"', text):
        return "csv"
    first, second, *_ = [*text.split("\n", 2), ""]
    lines = records.is_json_line(first) or (second[:1] == "{" and records.is_json_line(second))
    return "jsonl" if lines and not text.startswith("[") else "json"


def _json_array(
    request: Request,
    storage: Storage,
    file: File,
    given: dict[str, str],
    compression: str | None,
    encoding: str,
) -> Form:
    def opened(stream: IO[bytes]) -> IO[str]:
        return decoding.text_stream(decoding.decompressed(stream, compression), encoding)

    if encoding == decoding.UNSETTLED:
        count = decoding.ByteCount()
        with storage.open(file.path) as stream:
            count.add(opened(stream).read(records.MOST_ARRAY_CHARACTERS))
        encoding = count.encoding(file.label)
    with storage.open(file.path) as stream:
        found = records.array_records(opened(stream), file.label)
    layout = records.layout_of(request, found, file.label, given)
    table = pa.concat_tables(records.Records(layout).tables(found, file.label))
    return Form(file, "json", layout, None, compression, encoding, table=table)
