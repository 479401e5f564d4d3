"""From locations to tables of text."""
