"""Tracks of real flights: from a file, through cleaning, to flights or recordings."""
