"""Classifying epochs or subjects, always beside the same classifier on fixed filters."""
