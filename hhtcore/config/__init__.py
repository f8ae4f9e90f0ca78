"""A study's config: its model, its file, its grids and the table of methods."""
