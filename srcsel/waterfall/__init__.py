"""Whom to ask next and when to stop. learning.py learns that from a trial, in these steps:

model (answers from any few sources) → subsets (which sets of sources to consider) → induction (the
best move after each set, at many exchange rates between money and accuracy) → frontier (mix the
rates to use a budget up) → tradeoffs (pick one for the goal) → steps (its moves as a policy).
"""
