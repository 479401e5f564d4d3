"""How good a source or a choice is: the trial, estimates and their ranges, gold, and overlap."""
