"""A run in progress: the clock, the traffic, what is true and believed, and the sectors' turns."""
