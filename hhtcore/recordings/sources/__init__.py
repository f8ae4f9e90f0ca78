"""Which recordings a dataset has, and bringing their files onto this machine."""
