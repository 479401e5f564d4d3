"""From claims to entries and blocks, and the saved index."""
