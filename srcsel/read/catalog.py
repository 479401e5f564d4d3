"""Delta and catalog tables as inputs."""

from __future__ import annotations

from srcsel.core.errors import InputError
from srcsel.core.locations import TableReference
from srcsel.engine.engine import Engine
from srcsel.engine.records import InputTable
from srcsel.engine.tables import delta_versions


def read_table(engine: Engine, reference: TableReference) -> tuple[InputTable, int | None]:
    """Return the table pinned to one version, so that all scans agree, and that version."""
    name, version = reference.name, reference.version
    if reference.kind == "delta":
        engine.require_delta()
    with engine.explained(lambda reason: InputError(f"{name} can't be read: {reason}")):
        if reference.kind == "table":
            table, version = engine.read_catalog(name, version)
        else:
            storage, path = engine.locate(name)
            if not (versions := delta_versions(storage, path)):
                raise InputError(f"{name} is not a Delta table.")
            version = max(versions) if version is None else version
            table = engine.read_delta(storage, path, version)
        table.schema  # noqa: B018 (Connect reports a bad table only when asked about it)
    return table, version
