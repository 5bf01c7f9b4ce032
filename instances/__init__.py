"""The data: a validated, immutable instance, its file forms, the generator and the bundled library."""
