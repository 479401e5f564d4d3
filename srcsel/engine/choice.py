"""Which engine a run asked for, and what `auto` makes of it."""

from __future__ import annotations

import os
from dataclasses import dataclass
from importlib.util import find_spec


def under_spark_submit() -> bool:
    return "PYSPARK_GATEWAY_PORT" in os.environ


@dataclass(frozen=True)
class EngineChoice:
    name: str = "auto"
    master: str | None = None
    remote: str | None = None
    delta_jars: tuple[str, ...] = ()
    verbose: bool = False
    remote_files: bool = False

    def means_sail(self, wants_delta: bool, has_session: bool) -> bool:
        if self.name != "auto":
            return self.name == "sail"
        asked_for = self.master or self.remote or has_session or under_spark_submit()
        # With Hadoop's settings, even a plain path may be on the cluster.
        needed = wants_delta or self.remote_files or "HADOOP_CONF_DIR" in os.environ
        return not asked_for and not needed and find_spec("pysail") is not None
