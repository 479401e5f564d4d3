"""Keeps the driver's peak low where it holds millions of names."""

import os
from pathlib import Path

import pyarrow as pa


def return_unused() -> None:
    """Give Arrow's freed memory back to the system, so that NumPy can use it."""
    pa.default_memory_pool().release_unused()


def memory_bytes() -> int:
    """Return the memory of this machine or container."""
    total = (
        os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
        if hasattr(os, "sysconf")
        else 8 << 30
    )
    for name in ("memory.max", "memory/memory.limit_in_bytes"):
        limit = Path("/sys/fs/cgroup", name)
        if limit.exists() and limit.read_text().strip().isdecimal():
            total = min(total, int(limit.read_text()))
    return total
