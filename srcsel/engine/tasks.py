"""What an executor runs in a round. A row of the blocks' DataFrame is one pickled block."""

from __future__ import annotations

import pickle
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any, Generic, Protocol, TypeVar

import pyarrow as pa

from srcsel.core.block import Array, Block

Value = TypeVar("Value", covariant=True)

BLOCK_SCHEMA = "bucket int, block binary"


class Shared(Protocol[Value]):
    """A value that every executor can read."""

    @property
    def value(self) -> Value: ...


@dataclass(frozen=True)
class Inline(Generic[Value]):
    """A shared value that travels inside the pickled function."""

    value: Value


def packed_row(bucket: int, **values: object) -> pa.RecordBatch:
    """Return one row with this bucket number, and each of the other cells pickled."""
    columns = {
        name: pa.array([pickle.dumps(value, 5)], pa.binary()) for name, value in values.items()
    }
    return pa.RecordBatch.from_pydict({"bucket": pa.array([bucket], pa.int32()), **columns})


def unpacked(column: Iterable[pa.BinaryScalar]) -> Iterator[Any]:
    """Return an iterator over the values in a column of pickled cells."""
    return (pickle.loads(cell.as_buffer()) for cell in column)


def blocks_in(
    batches: Iterable[pa.RecordBatch], first_ids: Array | None
) -> Iterator[tuple[int, Block]]:
    """Yield each row's bucket and block. `first_ids` shifts a new block's source ids from zero."""
    for batch in batches:
        for bucket, block in zip(
            batch["bucket"].to_pylist(), unpacked(batch["block"]), strict=True
        ):
            yield (
                bucket,
                block if first_ids is None else replace(block, ids=block.ids + first_ids[bucket]),
            )


@dataclass(frozen=True)
class Task(Generic[Value]):
    """A step and its shared state, to be run on each block."""

    step: Callable[..., Value]
    state: list[Shared[object]]
    first_ids: Array | None

    def results(self, batches: Iterable[pa.RecordBatch]) -> Iterator[tuple[int, Value]]:
        state = [shared.value for shared in self.state]
        for bucket, block in blocks_in(batches, self.first_ids):
            yield bucket, self.step(block, *state)


def derive(task: Task[Block], batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    for bucket, block in task.results(batches):
        yield packed_row(bucket, block=block)


def tabulate(
    task: Task[pa.RecordBatch], batches: Iterable[pa.RecordBatch]
) -> Iterator[pa.RecordBatch]:
    for _, batch in task.results(batches):
        yield batch


def claims_of(block: Block) -> int:
    return block.claims
