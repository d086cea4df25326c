"""The search for rare events. docs/montecarlo.md describes the method."""
