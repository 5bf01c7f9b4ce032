"""One module for each type of result."""
