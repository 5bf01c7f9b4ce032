"""The distributions of lead-time demand: one module each, behind `distribution.Distribution`."""
