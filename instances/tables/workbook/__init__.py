"""Excel workbooks, read into grids and written as templates."""
