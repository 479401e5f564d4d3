"""Blocks and the round: the only place that caches, broadcasts or touches the JVM."""
