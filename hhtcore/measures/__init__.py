"""Pure functions from a method's result to the rows of the tables."""
