"""The problem taken apart by prices, so that each component chooses for itself."""
