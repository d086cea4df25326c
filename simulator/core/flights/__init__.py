"""The flights of a run: their errors, their truth and their way through the sectors."""
