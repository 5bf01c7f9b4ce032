"""The folders of files that results are saved as, and the plots in them."""
