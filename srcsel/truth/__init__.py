"""Truth discovery: models of the sources, fitted and applied. Arrays in, arrays out.

methods.py leads. model.py has the formula that every method fills in.
"""
