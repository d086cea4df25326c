"""Tools for writing a controller: a scaffold, a check of the contract, and pictures from runs."""
