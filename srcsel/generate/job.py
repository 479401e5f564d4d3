"""`srcsel generate`."""

from __future__ import annotations

from dataclasses import fields
from functools import partial
from typing import Any

from srcsel.errors import OutputError
from srcsel.generate.model import Model, rows_of
from srcsel.io.publish import Folder, writing
from srcsel.options import GenerateOptions
from srcsel.run import Run

_CHUNKS_A_FILE = 10


def model_of(options: GenerateOptions) -> Model:
    return Model(**{field.name: getattr(options, field.name) for field in fields(Model)})


def generate(run: Run, options: GenerateOptions) -> dict[str, Any]:
    model = model_of(options)
    with writing(options.out):
        storage, path = run.engine.locate(options.out)
        Folder(storage, path, "summary.json").check_writable()
        if storage.children(path):
            raise OutputError(f"{options.out} is not empty. Choose a new folder.")
    tables = {
        "claims": (
            model.claims,
            model.chunks,
            "source string, item string, value string"
            + ", probability double" * model.with_probabilities,
        ),
        "costs": (model.costs, model.chunks, "source string, cost long"),
        "gold": (model.gold, 1, "item string, value string"),
    }
    run.start_spark(model.chunks == 1)
    with run.stage("generate"):
        for name, (table, chunks, schema) in tables.items():
            files = max(min(chunks, run.engine.parallelism), chunks // _CHUNKS_A_FILE)
            frame = run.engine.spark.range(chunks, numPartitions=files).mapInArrow(
                partial(rows_of, table), schema
            )
            writer = frame.write.format(options.format)
            (writer.option("header", True) if options.format == "csv" else writer).save(
                storage.uri(f"{path}/{name}")
            )
    return run.summary()
