"""The checker's own distributions of demand: one module each, behind `distribution.Distribution`."""
