"""A finished study as figures, as an HTML page, and as an object for a notebook."""
