"""Removing artefacts from a signal by leaving out or altering its modes."""
