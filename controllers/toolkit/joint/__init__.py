"""Changes the speeds and headings of several aircraft together, as little as possible.

model.py states the problem, search.py solves it, and manoeuvres.py fits it to real trajectories.
The modules that begin with an underscore are compiled, and are loaded at the first search.
"""
