"""Reads scenarios from files of every supported kind, and writes them."""
