"""A waterfall in words and pictures."""
