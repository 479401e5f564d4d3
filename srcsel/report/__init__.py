"""Evaluation, the terminal summary and the HTML report."""
