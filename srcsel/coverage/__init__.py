"""Which sources cover the most true values: the paper's pruning and greedy, and what improves it.

query.py poses the problem, search.py solves it, and outcome.py has the figures about the choice.
"""
