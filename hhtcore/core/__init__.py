"""What every other package shares: errors, checks of options and inputs, threads and safe files."""
