"""Benchmarks and the paper's experiments. Not part of the installed package."""
