"""The public plot functions for one result, and the style of every figure."""
