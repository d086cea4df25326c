"""Reads and writes BlueSky's .scn files. docs/bluesky.md describes what is understood."""
