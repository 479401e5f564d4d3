"""From spellings to keys. Arrays in, arrays out; no Spark."""
