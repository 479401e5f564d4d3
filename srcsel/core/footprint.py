"""Keeps the driver's peak low where it holds millions of names."""

import pyarrow as pa


def return_unused() -> None:
    """Give Arrow's freed memory back to the system, so that NumPy can use it."""
    pa.default_memory_pool().release_unused()
