"""Truth discovery. Arrays in, arrays out; no Spark."""
