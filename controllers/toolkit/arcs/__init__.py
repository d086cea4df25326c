"""What `rf-leg`, `cluster-disperse` and `first-fit` share: arcs, their limits, and draft plans."""
