"""The engine for clusters: classic Spark or Spark Connect."""
