"""What a cell is worth: numbers, texts, dates, units and the words for yes and no."""
