"""Keeps the driver's peak low where it holds millions of names."""

import pyarrow as pa


def return_unused() -> None:
    """Arrow keeps what it frees for itself, where NumPy can't use it."""
    pa.default_memory_pool().release_unused()
