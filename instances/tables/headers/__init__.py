"""Where the header of a table is, and what each of its columns means."""
