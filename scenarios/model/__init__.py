"""The keys of a scenario and the values that each may take."""
