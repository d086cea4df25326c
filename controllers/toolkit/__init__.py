"""Parts that several of the built-in controllers share."""
