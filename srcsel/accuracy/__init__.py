"""Which sources give the most right answers.

buyer.py leads: a quick weighted vote screens sets of sources, and fitted models rank the best.
"""
