"""Sectors: their outlines, their faults, and who is in them."""
