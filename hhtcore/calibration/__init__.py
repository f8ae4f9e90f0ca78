"""Measuring how a method moves power between bands, by raising one band at a time."""
