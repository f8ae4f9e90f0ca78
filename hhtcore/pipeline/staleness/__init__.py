"""Which jobs must run again, and why."""
