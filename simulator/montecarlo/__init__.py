"""Monte-Carlo studies. `evaluation.monte_carlo` is the way in, docs/montecarlo.md the manual."""
