"""The paper's HGSAA and GA, and baselines, over a fitness that they are handed."""
