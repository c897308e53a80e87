"""One module for each maker's format."""
