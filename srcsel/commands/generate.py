"""`srcsel generate`."""

from __future__ import annotations

from dataclasses import fields
from functools import partial

from srcsel.commands.run import Run
from srcsel.core.errors import OutputError
from srcsel.core.summary import Summary
from srcsel.engine.tables import require_shared, uri_to_write
from srcsel.generate.recipe import Recipe, rows_of
from srcsel.options.commands import GenerateOptions
from srcsel.publish.folder import Folder
from srcsel.publish.protocol import writing

_CHUNKS_A_FILE = 10
"""Chunks in one output file: five million claims, or some tens of MB."""


def recipe_of(options: GenerateOptions) -> Recipe:
    return Recipe(**{field.name: getattr(options, field.name) for field in fields(Recipe)})


def generate(run: Run, options: GenerateOptions) -> Summary:
    """Write synthetic claims, costs and gold, and return the summary."""
    recipe = recipe_of(options)
    with writing(options.out):
        storage, path = run.engine.locate(options.out)
        Folder(storage, path, "summary.json").check_writable()
        if storage.children(path):
            raise OutputError(f"{options.out} is not empty. Choose a new folder.")
        require_shared(run.engine, storage, path)
    tables = {
        "claims": (
            recipe.claims,
            recipe.chunks,
            "source string, item string, value string"
            + ", probability double" * recipe.with_probabilities,
        ),
        "costs": (recipe.costs, recipe.chunks, "source string, cost long"),
        "gold": (recipe.gold, 1, "item string, value string"),
    }
    run.start_engine(recipe.chunks == 1)
    with run.stage("generate"):
        for name, (table, chunks, schema) in tables.items():
            files = max(min(chunks, run.engine.parallelism), chunks // _CHUNKS_A_FILE)
            frame = run.engine.spark.range(chunks, numPartitions=files).mapInArrow(
                partial(rows_of, table), schema
            )
            writer = frame.write.format(options.format)
            (writer.option("header", True) if options.format == "csv" else writer).save(
                uri_to_write(run.engine, storage, f"{path}/{name}", options.format)
            )
    return run.summary()
