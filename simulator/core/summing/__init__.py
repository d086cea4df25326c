"""From a run's flights and its log to its Result."""
