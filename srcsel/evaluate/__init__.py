"""Figures about a choice: gold, held-out items, rivals."""
