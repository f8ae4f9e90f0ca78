"""Listing the recordings of a dataset, and bringing their files onto this machine."""
