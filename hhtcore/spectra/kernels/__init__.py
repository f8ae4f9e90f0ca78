"""The compiled loops of the spectra."""
