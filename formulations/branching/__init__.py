"""Branch and bound by prices. The tree that it leaves is the proof."""
