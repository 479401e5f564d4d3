"""What an executor runs in a round. A row of the blocks' DataFrame is one pickled block."""

from __future__ import annotations

import pickle
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import pyarrow as pa

from srcsel.core.block import Array, Block

BLOCK_SCHEMA = "bucket int, block binary"


@dataclass(frozen=True)
class Inline:
    """Stands in for a broadcast where there is none."""

    value: Any


def packed_row(bucket: int, **values: Any) -> pa.RecordBatch:
    columns = {
        name: pa.array([pickle.dumps(value, 5)], pa.binary()) for name, value in values.items()
    }
    return pa.record_batch({"bucket": pa.array([bucket], pa.int32()), **columns})


def unpacked(column: Any) -> Iterator[Any]:
    return (pickle.loads(cell.as_buffer()) for cell in column)


def blocks_in(batches: Iterable[Any], first_ids: Array | None) -> Iterator[tuple[int, Block]]:
    """A new block numbers its sources from zero; `first_ids` says where each bucket starts."""
    for batch in batches:
        for bucket, block in zip(
            batch["bucket"].to_pylist(), unpacked(batch["block"]), strict=True
        ):
            yield (
                bucket,
                block if first_ids is None else replace(block, ids=block.ids + first_ids[bucket]),
            )


@dataclass(frozen=True)
class Task:
    step: Callable[..., Any]
    state: list[Any]
    first_ids: Array | None

    def results(self, batches: Iterable[Any]) -> Iterator[tuple[int, Any]]:
        state = [shared.value for shared in self.state]
        for bucket, block in blocks_in(batches, self.first_ids):
            yield bucket, self.step(block, *state)


def fold(task: Task, combine: Callable[[Any, Any], Any], batches: Iterable[Any]) -> Iterator[Any]:
    results = (result for _, result in task.results(batches))
    for first in results:
        yield packed_row(0, block=reduce(combine, results, first))


def derive(task: Task, batches: Iterable[Any]) -> Iterator[Any]:
    for bucket, block in task.results(batches):
        yield packed_row(bucket, block=block)


def tabulate(task: Task, batches: Iterable[Any]) -> Iterator[Any]:
    for _, batch in task.results(batches):
        yield batch


def claims_of(block: Block) -> int:
    return block.claims
