"""Whom to ask next and when to stop, learned from a trial.

subsets (which sets of sources to consider) → induction (the best move after each set, at many
exchange rates between money and accuracy) → frontier (mix the rates to use a budget up) → steps
(the moves as a policy).
"""
