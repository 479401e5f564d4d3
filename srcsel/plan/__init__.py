"""A plan: the chosen sources, a model fitted for them alone, and how to read their claims."""
