"""`srcsel generate`."""

from __future__ import annotations

from dataclasses import fields

import numpy as np
import pyarrow as pa

from srcsel.commands.run import Run
from srcsel.core.errors import OutputError
from srcsel.core.summary import Summary
from srcsel.engine.tables import EngineTable
from srcsel.generate.recipe import Recipe, chunk_numbers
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
        run.engine.require_shared(storage, path)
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
            numbers = run.engine.spread(pa.table({"id": np.arange(chunks)}), files)
            records = numbers.records(chunk_numbers, "value").keep()
            rows = EngineTable(run.engine, records, list(range(chunks)), ((table, ()),), schema)
            run.engine.write_table(rows, options.format, storage, f"{path}/{name}", False)
    return run.summary()
