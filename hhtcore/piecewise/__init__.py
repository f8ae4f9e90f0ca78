"""Running a method on the stretches between a recording's gaps, and on padded epochs."""
