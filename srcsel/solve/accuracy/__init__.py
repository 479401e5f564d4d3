"""Choosing for accuracy: a quick weighted vote screens sets, and real fits judge the best."""
