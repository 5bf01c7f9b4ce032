"""The checker's own distributions of demand: a module with an `enclose` for each."""
