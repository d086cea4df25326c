"""Finds all the faults of a scenario's keys at once."""
