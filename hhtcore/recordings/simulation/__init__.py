"""Simulated EEG whose sources are known."""
