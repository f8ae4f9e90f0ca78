"""A study's files: their paths, formats and columns."""
