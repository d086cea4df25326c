"""One module for each kind of file. scenarios.loading chooses between them."""
