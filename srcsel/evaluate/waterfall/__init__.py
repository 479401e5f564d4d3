"""From an index to a waterfall: its model, its trial for the search, and the figures about it."""
