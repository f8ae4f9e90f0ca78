"""What every other package shares: errors, input checks, threads and safe files."""
