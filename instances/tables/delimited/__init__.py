"""CSV files, and an instance as a folder of them."""
