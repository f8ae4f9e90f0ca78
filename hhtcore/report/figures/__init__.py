"""The figures that compare a study's methods."""
