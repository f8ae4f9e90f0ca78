"""What kind each channel of a file is, where it lies, and how a bad channel is replaced."""
