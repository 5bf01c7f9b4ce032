"""The published results of the paper, and ours beside them."""
