"""Solvers and bounds. Arrays in, arrays out; no Spark."""
